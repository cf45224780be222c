import assert from 'node:assert/strict'
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { createServer } from 'vite'
import { newDatabase, until } from './support.mjs'

const database = await newDatabase('create table journal (id serial, text text)')
process.env.DB_URL = database.url
const startsAndCloses = () => database.column(`select text from journal where text ~ '^(start|close)' order by id`)
const source = readFileSync('app.ts', 'utf8')

/** The two ways in which frameworks have Vite run their server code. */
const LOADERS = {
  ssrLoadModule: (vite, path) => vite.ssrLoadModule(path),
  'the module runner': (vite, path) => vite.environments.ssr.runner.import(path),
}

for (const [name, load] of Object.entries(LOADERS)) {
  test(`edits under ${name}`, async (t) => {
    const root = join(process.cwd(), name)
    mkdirSync(root)
    copyFileSync('./context.ts', join(root, 'context.ts'))
    writeFileSync(join(root, 'app.ts'), source)
    writeFileSync(join(root, 'page.ts'), `export * from './app.js'\nexport * from './context.js'`)
    await database.column('delete from journal')
    const vite = await createServer({
      root,
      cacheDir: join(root, '.vite'),
      logLevel: 'silent',
      server: { middlewareMode: true, ws: false },
      // Vite leaves an installed package to Node by itself, but here runnerbean is a link.
      ssr: { external: ['runnerbean'] },
    })
    t.after(async () => {
      await vite.close()
      await (await globalThis.lastStart)?.close()
    })

    const page = () => load(vite, '/page.ts')
    const order = (context, { orders, requestId }) =>
      context.withScope([requestId.with('a')], (scope) => scope.get(orders).place('tea'))
    const answer = () => page().then((loaded) => order(loaded.context, loaded))
    async function edit(text, expected) {
      writeFileSync(join(root, 'app.ts'), text)
      await until(async () => expected.test(await answer().catch(String)))
    }

    const first = await page()
    assert.equal(await answer(), 'first tea')
    await until(() => vite.watcher.getWatched()[root]?.includes('app.ts'))

    await edit(source.replace(`'first'`, `'second'`), /second tea/)
    assert.deepEqual(await startsAndCloses(), ['start first', 'close first', 'start second'])

    // This is why the context cannot be cached: it does not know the keys of another evaluation.
    const { context } = await page()
    await assert.rejects(async () => order(context, first), /requestId/)

    await edit(source.replace('beans: [db, ', 'beans: ['), /failed to start/)
    await until(async () => (await database.connections()) === 0)

    await edit(source.replace(`'first'`, `'third'`), /third tea/)
    assert.deepEqual((await startsAndCloses()).slice(3), ['close second', 'start third'])
  })
}
