import { once } from 'node:events'
import { copyFileSync, readFileSync } from 'node:fs'
import { request } from 'node:http'
import { connect } from 'node:net'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { parsePage } from '../docs/harness/markdown.js'
import { launchNode } from '../support/child.js'
import { repository, tempFolder } from '../support/project.js'
import { INSTALL_TIMEOUT, npm, pack, succeed } from './support/install.js'

jest.setTimeout(180_000)

/** The README shows these lines. */
const DRAIN = `
client A  sends half of a note
service   Closing notes on SIGTERM
client B  ECONNREFUSED
client A  sends the rest, and gets 201 Created
service   exits with 0
database  holds "Buy beans"
`

const read = (name: string) => readFileSync(join(repository, name), 'utf8')
const { fences } = parsePage(read('README.md'))
const { version, devDependencies } = JSON.parse(read('package.json'))
const tarball = `runnerbean-${version}.tgz`

test.each(['README.md', 'docs/learn/first-service.md'])('%s names the tarball of this version', (page) => {
  expect(new Set(read(page).match(/runnerbean-[\d.]+tgz/g))).toEqual(new Set([tarball]))
})

describe("the README's service, in an empty folder with the README's packages", () => {
  let folder: string
  beforeAll(async () => {
    folder = tempFolder({
      'package.json': '{}',
      'notes.mts': fences.find(({ attributes }) => attributes.file === 'notes.mts')!.text,
    })
    copyFileSync(await pack(), join(folder, tarball))
    const words = fences
      .flatMap(({ text }) => text.match(/(?<=^npm install ).*/gm) ?? [])
      .flatMap((line) => line.split(' '))
    const packages = words.filter((word) => Object.hasOwn(devDependencies, word))
    expect(words.filter((word) => !packages.includes(word))).toEqual([expect.stringMatching(/\.tgz$/), '--save-dev'])
    await npm(folder, 'install', `./${tarball}`, ...packages.map((name) => `${name}@${devDependencies[name]}`))
  }, INSTALL_TIMEOUT)

  async function start() {
    const env = { DB_URL: 'pglite:./data', SERVER_HOST: '127.0.0.1', PORT: '0' }
    const service = launchNode(['--import', 'tsx', 'notes.mts'], { cwd: folder, env })
    const [, port] = await service.printed(/listening on port (\d+)\n/)
    await service.printed(/Started notes/)
    return { ...service, port: Number(port), url: `http://127.0.0.1:${port}/notes` }
  }

  /** Connects until the server has stopped listening, and gives the error's code. */
  async function refusal(port: number) {
    for (;;) {
      const socket = connect(port, '127.0.0.1')
      const error = await once(socket, 'connect').then(
        () => undefined,
        (error) => error,
      )
      socket.destroy()
      // A connection that is queued at the moment when the port closes is reset instead.
      if (error && error.code !== 'ECONNRESET') return error.code
      await delay(100)
    }
  }

  test('compiles', async () => {
    const options = ['--noEmit', '--strict', '--module', 'nodenext', '--skipLibCheck']
    expect(await succeed(folder, join(folder, 'node_modules/.bin/tsc'), [...options, 'notes.mts'])).toBe('')
  })

  test('stores a note whose request is in flight at SIGTERM', async () => {
    const record: string[] = []
    const first = await start()
    const headers = { 'content-type': 'text/plain', expect: '100-continue' }
    const post = request(first.url, { method: 'POST', headers })
    await once(post, 'continue')
    post.write('Buy ')
    record.push('client A  sends half of a note')

    first.child.kill('SIGTERM')
    record.push(`service   ${(await first.printed(/Closing.*(?=\n)/))[0]}`)
    record.push(`client B  ${await refusal(first.port)}`)
    const [response] = await once(post.end('beans'), 'response')
    response.resume()
    record.push(`client A  sends the rest, and gets ${response.statusCode} ${response.statusMessage}`)
    record.push(`service   exits with ${(await first.ended).code}`)

    const second = await start()
    const notes = (await (await fetch(second.url)).json()) as { text: string }[]
    record.push(`database  holds "${notes.map(({ text }) => text).join()}"`)
    second.child.kill('SIGTERM')
    await second.ended

    expect(record.join('\n')).toBe(DRAIN.trim())
  })
})
