import { join } from 'node:path'
import { expectTypesOf } from '../package/support/type-fixture.js'

test('transactional and postgres infer and refuse what the fixture says', () =>
  expectTypesOf(join(__dirname, 'types.fixture.ts')))
