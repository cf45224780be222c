import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expectTypesOf } from '../package/support/type-fixture.js'
import { compile } from './compile'

test('programs written against 0.1.0 compile, and their declarations can be written', () => {
  const source = readFileSync(join(__dirname, 'released.fixture.ts'), 'utf8')
  expect(compile({ 'released.mts': source }, { declaration: true }).messages).toEqual({ 'released.mts': [] })
}, 180_000)

test(
  'the compiler takes and refuses what the fixture says',
  () => expectTypesOf(join(__dirname, 'checks.fixture.ts')),
  180_000,
)

test('positional beans, log fields and operands are checked, and their declarations can be written', () => {
  const source = readFileSync(join(__dirname, 'positional.fixture.ts'), 'utf8')
  expect(compile({ 'positional.mts': source }, { declaration: true }).messages).toEqual({ 'positional.mts': [] })
}, 180_000)
