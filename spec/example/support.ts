import { join } from 'node:path'
import { launchNode } from '../support/child'
import { repository, tempFolder } from '../support/project'

export const example = join(repository, 'docs', 'examples', 'inventory')

/** PGlite takes many seconds to start on a busy machine. */
export const SLOW = 240_000

export const launchTypeScript = (file: string, args: string[] = [], env = {}) =>
  launchNode(['--import', 'tsx', file, ...args], { cwd: repository, env })

export const launchExample = (args: string[], env = {}) => launchTypeScript(join(example, 'main.ts'), args, env)

export const fileOf = (content: string | Buffer) => join(tempFolder({ 'lock.json': content }), 'lock.json')

export const lockfileOf = (packages: object) => fileOf(JSON.stringify({ lockfileVersion: 3, packages }))

export const SQL_IN_A_LICENCE = `'); drop table packages; -- "é"`

export const sampleLockfile = () =>
  lockfileOf({
    '': { name: 'shop' },
    'node_modules/a': { version: '1.0.0', license: 'MIT' },
    'node_modules/b': { version: '2.0.0', license: 'MIT', dev: true },
    'node_modules/c': { version: '3.0.0', license: SQL_IN_A_LICENCE },
    'node_modules/d': {},
  })

export const SAMPLE_COUNTS = [
  { licence: 'MIT', packages: 2, production: 1 },
  { licence: SQL_IN_A_LICENCE, packages: 1, production: 1 },
  { licence: 'UNKNOWN', packages: 1, production: 1 },
]

export const portOf = async (program: ReturnType<typeof launchNode>) =>
  Number((await program.printed(/listening on port (\d+)/))[1])

export async function get(port: number, path: string, method = 'GET') {
  const response = await fetch(`http://127.0.0.1:${port}${path}`, { method, headers: { connection: 'close' } })
  const isJson = response.headers.get('content-type') === 'application/json'
  const text = await response.text()
  return { status: response.status, body: isJson ? JSON.parse(text) : text }
}

/** Readiness follows the last line that the example logs, so it is asked for, as an orchestrator does. */
export async function untilReady(port: number) {
  while ((await get(port, '/readyz')).status !== 200) await new Promise((resolve) => setTimeout(resolve, 50))
}
