import { once } from 'node:events'
import { copyFileSync, readdirSync, readFileSync } from 'node:fs'
import { request } from 'node:http'
import { connect } from 'node:net'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { parsePage } from '../docs/harness/markdown.js'
import { launch, launchNode } from '../support/child.js'
import { repository, tempFolder, writeFiles } from '../support/project.js'
import { INSTALL_TIMEOUT, npm, pack } from './support/install.js'

jest.setTimeout(180_000)

const read = (name: string) => readFileSync(join(repository, name), 'utf8')
const { fences } = parsePage(read('README.md'))
const tarball = `runnerbean-${JSON.parse(read('package.json')).version}.tgz`

/** The first line of the README's blocks that matches, without its prompt. */
const commandLike = (pattern: RegExp) =>
  fences
    .flatMap(({ text }) => text.split('\n'))
    .find((line) => pattern.test(line))!
    .replace(/^\$ /, '')

test.each(['README.md', 'docs/learn/first-service.md'])('%s names the tarball of this version', (page) => {
  expect(new Set(read(page).match(/runnerbean-[\d.]+tgz/g))).toEqual(new Set([tarball]))
})

describe('the README, followed in an empty folder', () => {
  let folder: string
  beforeAll(async () => {
    const files = fences.flatMap(({ attributes: { file }, text }) => (file ? [[file, text]] : []))
    folder = tempFolder({ 'package.json': '{}', ...Object.fromEntries(files) })
    copyFileSync(await pack(), join(folder, tarball))
    for (const line of fences.flatMap(({ text }) => text.match(/(?<=^npm )install .*/gm) ?? [])) {
      await npm(folder, ...line.split(' '))
    }
  }, INSTALL_TIMEOUT)

  const shell = (command: string) => launch('sh', ['-c', command], { cwd: folder }).ended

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

  test('all of its files compile', async () => {
    const options = '--ignoreConfig --noEmit --strict --module nodenext --types node,jest --skipLibCheck'
    expect(await shell(`npx tsc ${options} main.ts job.test.ts notes.mts`)).toMatchObject({ code: 0, stdout: '' })
  })

  test('the job publishes its page, and removes its drafts', async () => {
    expect(await shell(commandLike(/--title=Beans 2>/))).toMatchObject({ code: 0, stdout: '# Beans\n' })
    expect(readdirSync(join(folder, 'out'))).toEqual(['index.md'])
  })

  test("the job's test passes", async () => {
    expect(await shell(commandLike(/npx jest/))).toMatchObject({ code: 0, stderr: expect.stringMatching(/1 passed/) })
  })

  test('the compiler names the missing bean, with and without a tsconfig.json', async () => {
    const refused = { code: 2, stdout: expect.stringMatching(/^broken\.mts.*No bean provides 'db'.*\n$/) }
    expect(await shell(commandLike(/npx tsc/))).toMatchObject(refused)

    writeFiles(folder, { 'tsconfig.json': '{ "compilerOptions": { "module": "nodenext" } }' })
    expect(await shell(commandLike(/npx tsc/))).toMatchObject(refused)
  })

  test('the service stores a note that is half sent at SIGTERM', async () => {
    const first = await start()
    const headers = { 'content-type': 'text/plain', expect: '100-continue' }
    const post = request(first.url, { method: 'POST', headers })
    await once(post, 'continue')
    post.write('Buy ')

    first.child.kill('SIGTERM')
    await first.printed(/Closing notes on SIGTERM/)
    expect(await refusal(first.port)).toBe('ECONNREFUSED')
    const [response] = await once(post.end('beans'), 'response')
    expect(response.resume().statusCode).toBe(201)
    expect((await first.ended).code).toBe(0)

    const second = await start()
    const answer = await fetch(second.url, { method: 'POST', body: 'Plant them' })
    expect(await answer.json()).toEqual([{ text: 'Buy beans' }, { text: 'Plant them' }])
    second.child.kill('SIGTERM')
    await second.ended
  })
})
