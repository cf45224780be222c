import { join } from 'node:path'
import { fromTaskEither } from 'runnerbean/fp'
import { LockfileError } from '../../docs/examples/inventory/lockfile/error'
import { readLockfile as programFor } from '../../docs/examples/inventory/lockfile/read'
import { tempFolder } from '../support/project'
import { rejection } from '../support/wiring'
import { fileOf, lockfileOf } from './support'

const readLockfile = fromTaskEither(programFor)
const read = (json: object) => readLockfile(fileOf(JSON.stringify(json)))
const row = (name, version, licence = 'UNKNOWN', dev = false) => ({ name, version, licence, dev })

test('version 1: nested packages, aliases and local folders', async () => {
  const dependencies = {
    a: { version: '1.0.0', dependencies: { b: { version: '1.0.0', dependencies: { c: { version: '3.0.0' } } } } },
    b: { version: '2.0.0', dev: true },
    alias: { version: 'npm:@scope/real@4.0.0' },
    local: { version: 'file:../local' },
  }
  expect(await read({ lockfileVersion: 1, dependencies })).toEqual([
    row('a', '1.0.0'),
    row('b', '2.0.0', 'UNKNOWN', true),
    row('@scope/real', '4.0.0'),
    row('local', 'file:../local'),
    row('b', '1.0.0'),
    row('c', '3.0.0'),
  ])
})

test('version 2: reads the table that has the licences, and not both', async () => {
  const packages = { '': { name: 'shop' }, 'node_modules/a': { version: '1.0.0', license: 'ISC' } }
  const dependencies = { a: { version: '1.0.0' }, stale: { version: '1.0.0' } }
  expect(await read({ lockfileVersion: 2, packages, dependencies })).toEqual([row('a', '1.0.0', 'ISC')])
})

test('version 3: scopes, aliases, and workspaces counted once beside their links', async () => {
  const file = lockfileOf({
    '': { name: 'shop', workspaces: ['apps/*'] },
    'node_modules/@scope/a': { version: '1.0.0', license: 'MIT' },
    'node_modules/@scope/a/node_modules/b': { version: '1.0.0' },
    'node_modules/alias': { name: 'real', version: '2.0.0' },
    'node_modules/@shop/api': { resolved: 'apps/api', link: true },
    'node_modules/site': { resolved: 'apps/site', link: true },
    'apps/api': { name: '@shop/api', version: '0.1.0', license: 'ISC' },
    'apps/site': {},
    'apps/site/node_modules/c': { version: '3.0.0' },
  })
  expect(await readLockfile(file)).toEqual([
    row('@scope/a', '1.0.0', 'MIT'),
    row('b', '1.0.0'),
    row('real', '2.0.0'),
    row('@shop/api', '0.1.0', 'ISC'),
    row('site', null),
    row('c', '3.0.0'),
  ])
})

test('copies of a version count once, and as production if any is', async () => {
  const file = lockfileOf({
    'node_modules/x/node_modules/a': { version: '1.0.0', dev: true },
    'node_modules/y/node_modules/a': { version: '1.0.0', license: 'MIT' },
  })
  expect(await readLockfile(file)).toEqual([row('a', '1.0.0', 'MIT')])
})

test.each([{ lockfileVersion: 1 }, { lockfileVersion: 3, packages: { '': {} } }])('%j has no packages', async (json) =>
  expect(await read(json)).toEqual([]),
)

test.each([
  [{ license: { type: 'MIT', url: 'LICENSE' } }, 'MIT'],
  [{ license: ['MIT', 'ISC'] }, '(MIT OR ISC)'],
  [{ licenses: [{ type: 'MIT' }, { type: 'GPL-2.0' }] }, '(MIT OR GPL-2.0)'],
  [{ license: 'MIT\u0000\u001b\ud800' }, 'MIT'],
  [{ license: ' ' }, 'UNKNOWN'],
  [{ license: null }, 'UNKNOWN'],
  [{ license: { url: 'LICENSE' } }, 'UNKNOWN'],
  [{ license: false }, 'UNKNOWN'],
])('the licence of %j is %s', async (entry, licence) =>
  expect(await readLockfile(lockfileOf({ 'node_modules/a': entry }))).toEqual([row('a', null, licence)]),
)

test.each(['utf8', 'utf16le'] as const)('reads %s with a byte-order mark', async (encoding) => {
  const text = `\ufeff${JSON.stringify({ lockfileVersion: 3, packages: { 'node_modules/a': { license: '©' } } })}\r\n`
  expect(await readLockfile(fileOf(Buffer.from(text, encoding)))).toEqual([row('a', null, '©')])
})

test.each([
  ['there is no such file', () => join(tempFolder(), 'absent.json')],
  ['it is a folder', () => tempFolder()],
  ['it is not valid JSON', () => fileOf('')],
  ['it is not valid JSON', () => fileOf('{\n<<<<<<< HEAD\n')],
  ['it has no "lockfileVersion"', () => fileOf('null')],
  ['it has no "lockfileVersion"', () => fileOf('{ "name": "shop", "dependencies": { "a": "^1" } }')],
  ['its "lockfileVersion" is 4', () => fileOf('{ "lockfileVersion": 4, "packages": {} }')],
  ['"packages" is not an object', () => fileOf('{ "lockfileVersion": 3 }')],
  ['the entry "node_modules/a" of "packages" is not an object', () => lockfileOf({ 'node_modules/a': null })],
])('refuses a file, and says that %s', async (reason, make) => {
  const path = make()
  const error = await rejection(readLockfile(path))
  expect(error).toBeInstanceOf(LockfileError)
  expect(error.message).toContain(`Cannot load ${path}: ${reason}`)
})
