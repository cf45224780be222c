import { join } from 'node:path'
import { expectTypesOf } from '../package/support/type-fixture.js'

test('runnerbean/fp infers and refuses what the fixture says', () => expectTypesOf(join(__dirname, 'types.fixture.ts')))

test('inline programs need no annotation, and anything but a program is refused', () =>
  expectTypesOf(join(__dirname, 'descriptors.fixture.ts')))
