import { buildSync } from 'esbuild'
import { tempProject } from '../support/project'

const resolveDir = tempProject({})

const bundle = (names: string) =>
  buildSync({
    stdin: { contents: `export { ${names} } from 'runnerbean'`, resolveDir },
    bundle: true,
    minify: true,
    write: false,
    format: 'esm',
    platform: 'node',
  }).outputFiles[0].text

const MARKS = {
  schemas: 'draft-2020-12',
  options: 'needs a value. Write',
  commands: 'is not a command',
  'the editor schema': 'draft-07',
}
const partsIn = (text: string) => Object.keys(MARKS).filter((part) => text.includes(MARKS[part]))

test('a program bundles only the parts that it can reach', () => {
  expect(partsIn(bundle('bean, defineModule, createContext'))).toEqual([])
  expect(partsIn(bundle('createContext, settings, runner, command'))).toEqual(['schemas'])
  expect(partsIn(bundle('application'))).toEqual(Object.keys(MARKS))
})
