import { join } from 'node:path'
import { expectTypesOf } from '../package/support/type-fixture.js'

test('runnerbean/testing infers and refuses what the fixture says', () =>
  expectTypesOf(join(__dirname, 'types.fixture.ts')))

test('buildBean infers the type of a fake', () => expectTypesOf(join(__dirname, 'inferred-fakes.fixture.ts')))
