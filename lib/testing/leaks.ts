/** Finds the handles that an application leaves open, and the beans that are to blame. */
import type { AroundCall } from '../context/runtime/runtime.js'
import type { Context } from '../descriptors/contracts/context.js'
import { pollSockets, realDelay } from '../http/timers.js'
import { newAsyncStorage } from '../node/async-context.js'
import { faceOf, type Handle, isAccepted, keepsProcessAlive, kindOf } from './handles.js'
import { framesOf, type Leak, leakReport, type Owner } from './leak-report.js'

/** A socket that has been ended, or a process that has been killed, takes a moment to go. It gets half a second. */
const GRACE = { checks: 25, pause: 20 }

/** How many properties deep a bean's value is searched for a handle. A pg pool has its sockets at four. */
const DEEPEST = 8

interface Opened extends Omit<Leak, 'owner'> {
  /** Whether a handle that was opened since the start has set it off, as a server does its sockets. */
  readonly hasKnownCause: boolean
}

/** Watches from when it is made until the application has closed. */
export class LeakWatch {
  readonly #running = newAsyncStorage<Owner | undefined>()
  readonly #opened = new Map<object, Opened>()
  readonly #byAsyncId = new Map<number, Opened>()
  /** What the factories have made, in that order. */
  readonly #values = new Map<object, Owner>()
  /** The beans whose `destroy` or deferred clean-up has been called. */
  readonly #cleaned = new Set<Owner>()
  readonly #hook: { disable(): unknown }

  constructor() {
    const { versions, getBuiltinModule } = globalThis.process ?? {}
    // Bun and Deno have the module, and never call its hooks.
    if (getBuiltinModule === undefined || 'bun' in versions || 'deno' in versions) {
      throw new Error("startTest(): leaks needs Node's async_hooks. Run this test on Node, or leave the option out.")
    }
    const init = (id: number, type: string, cause: number, resource: Partial<Handle>): void => {
      // A timer comes again when it is refreshed.
      if (type === 'PROMISE' || typeof resource.hasRef !== 'function' || this.#opened.has(resource)) return
      const parent = this.#byAsyncId.get(cause)
      const opener = this.#running?.getStore() ?? (parent?.type.endsWith('SERVERWRAP') ? parent.opener : undefined)
      const site = {}
      Error.captureStackTrace(site, init)
      const opened = { type, handle: resource as Handle, opener, hasKnownCause: parent !== undefined, site }
      this.#opened.set(resource, opened)
      this.#byAsyncId.set(id, opened)
    }
    this.#hook = process.getBuiltinModule('node:async_hooks').createHook({ init }).enable()
  }

  readonly aroundCall: AroundCall = (subject, hook, call) => {
    if (hook === 'destroy' || hook === 'defer') this.#cleaned.add(subject)
    const result = this.#running!.run(subject, call)
    if (hook !== 'factory') return result
    const keep = (value: unknown): unknown =>
      typeof value === 'object' && value !== null && !this.#values.has(value) && this.#values.set(value, subject)
    if (process.getBuiltinModule('node:util').types.isPromise(result)) result.then(keep, () => undefined)
    else keep(result)
    return result
  }

  /** Gives the context, whose close now ends with the check. A start or close that fails has its own report. */
  async follow(starting: Promise<Context>): Promise<Context> {
    const giveUp = (error: unknown): never => {
      this.#stop()
      throw error
    }
    const context = await starting.catch(giveUp)
    const closeBeans = context.close.bind(context)
    let checking: Promise<void> | undefined
    const close = async (): Promise<void> => {
      // An await, by which the context recognises work that is waiting for its own close.
      try {
        await closeBeans()
      } catch (error) {
        giveUp(error)
      }
      return (checking ??= this.#check(context.name))
    }
    return Object.assign(context, { close })
  }

  #stop(): void {
    this.#hook.disable()
    this.#running?.rest()
  }

  async #check(application: string): Promise<void> {
    const leaks = await this.#running!.run(undefined, () => this.#leaksAfterGrace()).finally(() => this.#stop())
    if (leaks.length === 0) return
    const uncleaned = [...this.#values].filter(([, bean]) => !this.#cleaned.has(bean))
    throw new Error(leakReport(application, leaks, new Map(uncleaned.map(([value, bean]) => [bean, value]))))
  }

  async #leaksAfterGrace(): Promise<Leak[]> {
    let leaks = this.#leaks()
    if (leaks.length === 0) return leaks
    // The waits are real ones, whatever timers the test fakes, and only this port keeps the process alive for them.
    const { port1 } = new (process.getBuiltinModule('node:worker_threads').MessageChannel)()
    port1.ref()
    for (let checks = 0; checks < GRACE.checks && leaks.length > 0; checks++) {
      await realDelay(GRACE.pause).then(pollSockets)
      // The search for owners is slow in a bean that holds much.
      if (!leaks.every(keepsProcessAlive)) leaks = this.#leaks()
    }
    port1.close()
    return leaks
  }

  #leaks(): Leak[] {
    const alive = [...this.#opened.values()]
      .filter(keepsProcessAlive)
      // A server that is older than the application is the test's, and so are the sockets that it accepts.
      .filter(({ handle, hasKnownCause }) => hasKnownCause || !isAccepted(handle))
    if (alive.length === 0) return []
    const holders = holdersOf(this.#values)
    return alive.flatMap((opened) => {
      // A pool opens its sockets in the calls of those who use it, so the bean that holds a handle comes first.
      const owner = holders.get(faceOf(opened.handle) ?? opened.handle) ?? opened.opener
      if (owner !== undefined || kindOf(opened.type).countsAlone) return { ...opened, owner }
      const [bean, ...others] = beansInStack(opened, this.#values)
      return bean === undefined ? [] : { ...opened, owner: others.length === 0 ? bean : undefined }
    })
  }
}

/** Only the stack tells of a bean's method that the test has called. It has names alone, which several beans may fit. */
function beansInStack(opened: Opened, values: ReadonlyMap<object, Owner>): Owner[] {
  const { isProxy } = process.getBuiltinModule('node:util').types
  // The test runner's own methods may have the same names.
  for (const frame of framesOf(opened).filter((line) => !line.includes('node_modules'))) {
    const [, type, name, alias] = /^at (?:async )?([\w$]+)\.(\S+)(?: \[as (\S+)\])?/.exec(frame) ?? []
    if (name === undefined) continue
    const fits = (value: object): boolean =>
      !isProxy(value) && value.constructor?.name === type && (alias ?? name) in value
    const beans = new Set([...values].filter(([value]) => fits(value)).map(([, bean]) => bean))
    if (beans.size > 0) return [...beans]
  }
  return []
}

/** The objects in an object's fields or entries. It calls no getter, and sets off no proxy. */
function partsOf(value: object): unknown[] {
  const { isProxy, isMap, isSet, isArrayBufferView } = process.getBuiltinModule('node:util').types
  // A timer is linked to all others of its length.
  if (isProxy(value) || isArrayBufferView(value) || '_idleNext' in value) return []
  if (isMap(value) || isSet(value)) return [...(value as Set<unknown>).keys(), ...(value as Set<unknown>).values()]
  return Object.keys(value).map((key): unknown => Object.getOwnPropertyDescriptor(value, key)?.value)
}

/** For each object within reach of the beans' values, the bean that is nearest to it. */
function holdersOf(values: ReadonlyMap<object, Owner>): Map<object, Owner> {
  const holders = new Map(values)
  let level = [...values.keys()]
  for (let depth = 0; depth < DEEPEST; depth++) {
    const next: object[] = []
    for (const value of level) {
      for (const part of partsOf(value)) {
        if (typeof part !== 'object' || part === null || part === globalThis || holders.has(part)) continue
        holders.set(part, holders.get(value)!)
        next.push(part)
      }
    }
    level = next
  }
  return holders
}
