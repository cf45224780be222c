import { CLOSE, DESTROYS, job, service, START_UP } from './programs.js'

const CODES = { SIGTERM: 143, SIGINT: 130 }
const STOPS = CLOSE.slice(1)

/** Each moment before `ready`, and how a start that ends there unwinds. */
const MOMENTS: [string, string[]][] = [
  ['make vault', ['destroy vault']],
  ['secrets', ['destroy vault']],
  ['region', ['destroy vault']],
  ['plugins', ['destroy vault']],
  ['prepared', []],
  ['make pool', ['destroy pool']],
  ['init cart', ['destroy cart', 'destroy pool']],
  ['make mail', DESTROYS],
  ['start pool', ['stop pool', ...DESTROYS]],
  ['start cart', STOPS],
  ['refreshed', STOPS],
  ['started', CLOSE],
  ['migrate', CLOSE],
  ['seed', CLOSE],
]

describe.each([
  ['sequential', 'SIGTERM', 'SIGINT', [], MOMENTS],
  // Before the first application bean, concurrency changes nothing.
  ['concurrent', 'SIGINT', 'SIGTERM', ['--app.main.concurrent=true'], MOMENTS.slice(5)],
])('a signal before ready, %s', (_, signal, other, args, moments) => {
  it.each(moments)(`${signal} aborts %s, waits for it and unwinds`, async (moment, unwinding) => {
    const shop = service({ [moment]: 'wait' }, args)
    await shop.reached(moment)
    shop.child.kill(signal)
    const { code, after, stderr } = await shop.ended
    expect(after(moment)).toEqual([`${moment} aborted`, `exitCode ${CODES[signal]}`, 'failed', ...unwinding])
    expect(stderr).toContain(`aborted by ${signal} during`)
    expect(stderr).toContain(`'${moment.split(' ').at(-1)}' (module shop)`)
    expect(code).toBe(CODES[signal])
  })

  it.each(moments)(`${other} during a synchronous %s starts nothing more`, async (moment, unwinding) => {
    const { code, after } = await service({ [moment]: other }, args).ended
    // The signal is heard before the next hook, by when these two have ended their stage.
    const events = [`exitCode ${CODES[other]}`, 'failed']
    const atEndOfStage = { plugins: [...unwinding, ...events], refreshed: [...events, ...CLOSE] }
    expect(after(moment)).toEqual(atEndOfStage[moment] ?? [...events, ...unwinding])
    expect(code).toBe(CODES[other])
  })
})

describe('a signal before ready', () => {
  it('gives no init to a bean whose factory it interrupts', async () => {
    const { after } = await service({ 'make cart': 'SIGTERM wait' }).ended
    expect(after('make cart')).toEqual(['make cart aborted', 'exitCode 143', 'failed', 'destroy pool'])
  })

  it('lets the bootstrap beans finish closing', async () => {
    const { code, after } = await service({ 'destroy vault': 'SIGTERM pause' }).ended
    expect(after('destroy vault')).toEqual(['exitCode 143', 'failed'])
    expect(code).toBe(143)
  })

  it('aborts every concurrent branch, and destroys what each finishes', async () => {
    const script = { 'init cart': 'wait', 'make mail': 'wait' }
    const shop = service(script, ['--app.main.concurrent=true'], { MAIL: 'independent' })
    await Promise.all([shop.reached('init cart'), shop.reached('make mail')])
    shop.child.kill('SIGTERM')
    const { code, after } = await shop.ended
    expect(after('make mail')).toEqual([
      'init cart aborted',
      'make mail aborted',
      'exitCode 143',
      'failed',
      ...DESTROYS,
    ])
    expect(code).toBe(143)
  })

  it.each([
    ['make vault', []],
    ['secrets', ['destroy vault']],
    ['init cart', ['destroy pool']],
    ['start cart', ['stop pool', ...DESTROYS]],
    ['started', CLOSE],
    ['migrate', CLOSE],
  ])('waits a bounded time for a %s that ignores it', async (moment, unwinding) => {
    const shop = service({ [moment]: 'leak SIGTERM never' }, ['--app.lifecycle.stop-timeout=50ms'])
    const { code, after, stderr } = await shop.ended
    expect(after(moment)).toEqual(['exitCode 143', 'failed', ...unwinding])
    expect(stderr).toContain(`'${moment.split(' ').at(-1)}' (module shop) timed out after 50 ms`)
    expect(code).toBe(143)
  })

  it('does not take work that rejects with the abort for a crash', async () => {
    const { code, stderr } = await service({ 'start pool': 'detach', migrate: 'SIGTERM wait' }).ended
    expect(stderr).not.toContain('uncaught')
    expect(code).toBe(143)
  })

  it('leaves the code of a start that had already failed', async () => {
    const { code, after } = await service({ migrate: 'throw', 'stop cart': 'SIGTERM pause' }).ended
    expect(after('migrate')).toEqual(['exitCode 1', 'failed', ...CLOSE])
    expect(code).toBe(1)
  })
})

describe.each(['SIGTERM', 'SIGINT'] as const)('%s from ready on', (signal) => {
  it('closes a service in order, with 0', async () => {
    const shop = service()
    await shop.reached('ready')
    shop.child.kill(signal)
    const { code, steps, stderr } = await shop.ended
    expect(steps).toEqual([...START_UP, ...CLOSE])
    expect(stderr).toContain(`Closing shop on ${signal}`)
    expect(code).toBe(0)
  })

  it('aborts a ready listener and waits for it', async () => {
    const { code, after } = await service({ ready: `${signal} wait` }).ended
    expect(after('ready')).toEqual(['ready aborted', ...CLOSE])
    expect(code).toBe(0)
  })

  it.each(['closing', 'stop cart', 'destroy cart'])('does not disturb a close that is at %s', async (moment) => {
    const { code, after } = await service({ [moment]: `${signal} pause` }, ['--app.main.keep-alive=false']).ended
    expect(after('ready')).toEqual(CLOSE)
    expect(code).toBe(0)
  })
})

describe('a second signal', () => {
  it.each([
    ['SIGTERM', 'SIGTERM'],
    ['SIGTERM', 'SIGINT'],
    ['SIGINT', 'SIGINT'],
  ])('ends a close at once: %s, then %s', async (first, second) => {
    const shop = service({ ready: first, 'stop cart': 'never' })
    await shop.reached('stop cart')
    // A repeat within a second is an echo.
    const repeating = setInterval(() => shop.child.kill(second), 300)
    const { code, after, stderr } = await shop.ended.finally(() => clearInterval(repeating))
    expect(stderr).toContain(`Exiting at once on a second signal, ${second}`)
    expect(after('stop cart')).toEqual([])
    expect(code).toBe(CODES[second])
  })

  it('ends the wait for a hook that ignored the first', async () => {
    const shop = job({ 'init cart': 'leak SIGTERM never' })
    await shop.printed(/Closing shop on SIGTERM/)
    shop.child.kill('SIGINT')
    const { code, after } = await shop.ended
    expect(after('init cart')).toEqual([])
    expect(code).toBe(130)
  })
})
