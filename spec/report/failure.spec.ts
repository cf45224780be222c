import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import * as t from 'io-ts'
import {
  application,
  defineModule,
  initializer,
  lifecycle,
  listener,
  runner,
  secret,
  settings,
  token,
} from 'runnerbean'
import { reportPage } from '../../lib/views/report/page.js'
import { tempFolder } from '../support/project.js'
import { named, never, rejection, thrower } from '../support/wiring.js'
import { generated } from './fixtures.js'

const fail = thrower(new Error('it broke'))
const QUIET = { 'logging.level.root': 'off', 'app.main.banner-mode': 'off', 'app.lifecycle.stop-timeout': 10 }
const appOf = (fields) =>
  application('shop')
    .use(defineModule({ name: 'db', ...fields }))
    .properties(QUIET)

function marksOf(page: string) {
  const all = (pattern) => [...page.matchAll(pattern)].map(([, ...parts]) => parts.join(' '))
  return {
    error: /<pre>(.*?)<\/pre>/s.exec(page)?.[1].replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code)),
    boxes: all(/class="box [^"]*failed".*?<title>(\w+)/g),
    rows: all(/<bdi>(\w+)<\/bdi><\/button><\/th><td>([\w ]+) <b>✕/g),
  }
}

async function failedStart(fields, { argv = ['--app.startup.report=out.html'], files = {} } = {}) {
  const cwd = tempFolder(files)
  const { message } = await rejection(appOf(fields).start({ argv, env: {}, cwd }))
  const page = readFileSync(join(cwd, 'out.html'), 'utf8')
  const { error, ...marks } = marksOf(page)
  expect(error).toBe(`${message}\n`)
  return { page, marks }
}

const pool = named('pool')

test.each([
  ['a factory', { beans: [pool, named('x', { factory: fail })] }, ['x build']],
  ['an init hook', { beans: [pool, named('x', { init: fail })] }, ['x build']],
  ['a start hook', { beans: [pool, named('x', { start: fail })] }, ['x start hook']],
  ['a runner', { beans: [pool], runners: [runner({ name: 'x', run: fail })] }, ['x run']],
  ['a timeout', { beans: [pool, named('x', { timeout: 5, factory: never })] }, ['x build']],
  ['a listener', { beans: [pool], listeners: [listener({ name: 'x', on: lifecycle.ready, handle: fail })] }, []],
])('a start that fails on %s marks that, and nothing else', async (_, fields, rows) => {
  const { marks, page } = await failedStart(fields)
  expect(marks).toEqual({ boxes: ['x'], rows })
  expect(page).toContain('<bdi>pool</bdi></button></th><td>build</td>')
})

test('the step that startup-timeout ends on is marked', async () => {
  const argv = ['--app.startup.report=out.html', '--app.lifecycle.startup-timeout=1s']
  const { marks } = await failedStart({ beans: [named('x', { factory: never })] }, { argv })
  expect(marks).toEqual({ boxes: ['x'], rows: ['x build'] })
})

test("a runner's lazy bean is marked, though it comes after every other step", async () => {
  const x = named('x', { lazy: true, factory: fail })
  const { marks } = await failedStart({ beans: [pool, x], runners: [runner({ name: 'r', deps: { x }, run() {} })] })
  expect(marks).toEqual({ boxes: ['x'], rows: ['x build'] })
})

test('a failed step is drawn however many are slower', () => {
  const large = generated(3000, () => [])
  large.timings[7] = { ...large.timings[7], duration: 0, failed: true }
  expect(marksOf(reportPage(large))).toMatchObject({ boxes: ['bean7'], rows: ['bean7 build'] })
})

test('a secret in the error is masked', async () => {
  const db = settings({ name: 'db', prefix: 'db', codec: t.type({ pass: secret }) })
  const factory = ({ db }) => Promise.reject(new Error(`refused ${db.pass.reveal()}`))
  const files = { 'application.yml': 'db.pass: hunter2<&>hunter2' }
  const { page } = await failedStart({ beans: [db, named('x', { deps: { db }, factory })] }, { files })
  expect(page).toContain('refused')
  expect(page).not.toContain('hunter2')
})

test.each([
  ['its wiring', { beans: [named('x', { deps: { db: token('db').of() } })] }, {}],
  ['an initializer', { initializers: [initializer({ name: 'x', initialize: fail })] }, {}],
  ['a config file', {}, { files: { 'application.yml': 'a: [' } }],
  ['a setting', {}, { argv: [], files: { 'application.yml': 'app.startup.report: out.html\napp.main.concurrent: 7' } }],
])('a start that fails early, on %s, has a page with just the error', async (_, fields, options) => {
  expect((await failedStart(fields, options)).page).not.toContain('Waterfall')
})

test('a plan writes no page', async () => {
  const cwd = tempFolder()
  const app = appOf({ beans: [named('x', { deps: { db: token('db').of() } })] })
  expect(await app.plan({ argv: ['--app.startup.report=out.html'], env: {}, cwd })).toMatchObject({ _tag: 'Left' })
  expect(existsSync(join(cwd, 'out.html'))).toBe(false)
})
