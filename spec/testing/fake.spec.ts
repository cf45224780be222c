import { inspect } from 'node:util'
import { application, bean, builtins, defineModule, token } from 'runnerbean'
import { buildBean, fake, startTest } from 'runnerbean/testing'

it('has the members that it is given, and names one that it lacks', () => {
  const cache = fake({
    size: 0,
    label: undefined,
    grow() {
      return ++this.size
    },
    flush() {
      this.socket.write()
    },
  })
  expect([cache.grow(), cache.size, cache.label]).toEqual([1, 1, undefined])
  expect(() => cache.quit()).toThrow(/asked for 'quit'.*Add it to the members/)
  expect(() => cache.flush()).toThrow("'socket'")
})

it('can be made of an instance that has private fields', () => {
  class Memory {
    #items = ['kettle']
    get size() {
      return this.#items.length
    }
    take() {
      return this.#items.pop()
    }
  }
  const store = fake(new Memory())
  expect([store.size, store.take(), store.size]).toEqual([1, 'kettle', 0])
  expect(() => store.put).toThrow("'put'")
})

it('can be awaited, serialised, printed, compared and spied on', async () => {
  const cache = fake({ size: 1, get: () => 'real' })
  expect(await cache).toBe(cache)
  expect([JSON.stringify(cache), String(cache), cache[Symbol.iterator]]).toEqual([
    '{"size":1}',
    '[object Object]',
    undefined,
  ])
  expect(inspect(cache)).toContain('size: 1')
  expect({ cache }).toEqual({ cache: { size: 1, get: expect.any(Function) } })
  expect(cache).toMatchObject({ size: 1 })
  expect(cache).toMatchInlineSnapshot(`
   {
     "get": [Function],
     "size": 1,
   }
  `)
  jest.spyOn(cache, 'get').mockReturnValue('spied')
  expect(cache.get()).toBe('spied')

  const called = jest.fn()
  called(cache)
  expect(called).toHaveBeenCalledWith(cache)
  expect(() => expect(called).toHaveBeenCalledWith(fake({ size: 2 }))).toThrow('"size"')
  expect(() => expect(cache).toStrictEqual(fake({ size: 2 }))).toThrow('"size"')
  expect(() => expect(cache).toBe(1)).toThrow('"size"')
})

it("passes through an override, a factory, a hook's result and buildBean", async () => {
  const Cache = token('cache').of()
  const user = bean({ name: 'user', deps: { cache: Cache }, factory: async ({ cache }) => cache, init: (it) => it })
  const cache = fake({ get: () => 'hit' })
  const app = application('shop').use(defineModule({ name: 'shop', beans: [user] }))
  await using context = await startTest(app.override(Cache, cache), { leaks: true })
  await using built = await buildBean(user, { cache })
  expect([context.get(user).get(), built.instance.get()]).toEqual(['hit', 'hit'])
})

it('can be logged by a bean', async () => {
  const cache = fake({ size: 1 })
  const factory = ({ logger }) => logger.info({ cache }, 'Connected')
  const talker = bean({ name: 'talker', deps: { logger: builtins.logger }, factory })
  await using context = await startTest(application('shop').use(defineModule({ name: 'shop', beans: [talker] })))
  expect(context.logs).toContainEqual(expect.objectContaining({ message: 'Connected', fields: { cache: { size: 1 } } }))
})

it('can be the logger, whose optional members runnerbean looks for', async () => {
  const [info, drop] = [jest.fn(), () => undefined]
  const logger = fake({ trace: drop, debug: drop, info, warn: drop, error: drop, fatal: drop, child: () => logger })
  const context = await application('shop').logger(logger).banner(false).start({ env: {}, cwd: __dirname })
  await context.close()
  expect(info).toHaveBeenCalledWith(expect.stringContaining('Started shop'))
})

it.each([undefined, null, 'cache', () => {}])('refuses %p', (members) => {
  expect(() => fake(members)).toThrow('fake(): expected an object with some members')
})
