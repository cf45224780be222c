import * as E from 'fp-ts/lib/Either.js'
import type * as t from 'io-ts'
import { application, type Application, defineModule, type Module, settings, type StartupError } from 'runnerbean'
import { tempFolder } from '../support/project'

export interface Setup {
  files?: Record<string, string | Buffer>
  cwd?: string
  env?: Record<string, string>
  argv?: string[]
  modules?: Module[]
  build?: (app: Application) => Application
}

export const yaml = (text: string): Setup => ({ files: { 'application.yml': text } })
export const properties = (...lines: string[]): Setup => ({ files: { 'application.properties': lines.join('\n') } })

/** Starts an application in a folder of its own, with only the given variables, and keeps its warnings. */
export async function start({ files, cwd, env = {}, argv, modules = [], build = (app) => app }: Setup) {
  const warnings: string[] = []
  const ignore = () => undefined
  const warn = (message: unknown) => void warnings.push(String(message))
  const logger = { trace: ignore, debug: ignore, info: ignore, warn, error: ignore, fatal: ignore, child: () => logger }
  const app = build(
    application('shop')
      .logger(logger)
      .use(...modules),
  )
  const context = await app.start({ cwd: cwd ?? tempFolder(files), env, argv })
  return { context, environment: context.environment, warnings }
}

export const environmentOf = async (setup: Setup) => (await start(setup)).environment

export async function valuesOf(setup: Setup, ...keys: string[]) {
  const environment = await environmentOf(setup)
  return keys.map((key) => environment.get(key))
}

export const rejection = (promise: Promise<unknown>): Promise<StartupError> =>
  promise.then(
    () => Promise.reject(new Error('It should have failed')),
    (error) => error,
  )

/** The first line of each problem in a report. */
export const linesOf = (error: Error) => [...error.message.matchAll(/^\d+\. (.*)$/gm)].map(([, line]) => line)

export const problemsOf = async (setup: Setup) => linesOf(await rejection(start(setup)))

export function withSettings(codec: t.Mixed, setup: Setup, defaults?: unknown) {
  const bean = settings({ name: 'shopSettings', prefix: 'shop', codec, defaults })
  return { bean, ...setup, modules: [defineModule({ name: 'main', beans: [bean] }), ...(setup.modules ?? [])] }
}

/** The value of a settings bean with the prefix `shop`. */
export async function bound(codec: t.Mixed, setup: Setup, defaults?: unknown) {
  const { bean, ...whole } = withSettings(codec, setup, defaults)
  return (await start(whole)).context.get(bean)
}

export function rightOf<T>(outcome: E.Either<Error, T>): T {
  if (E.isLeft(outcome)) throw outcome.left
  return outcome.right
}
