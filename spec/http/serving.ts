import { once } from 'node:events'
import { type Agent, type IncomingHttpHeaders, request } from 'node:http'
import { connect, type Socket } from 'node:net'
import { application, type Context, defineModule } from 'runnerbean'
import { httpServer } from 'runnerbean/http'
import { tempFolder } from '../support/project.js'

export const LOOPBACK = '127.0.0.1'

const cwd = tempFolder()
const contexts: Context[] = []
const sockets: Socket[] = []
afterEach(async () => {
  sockets.splice(0).forEach((socket) => socket.destroy())
  await Promise.allSettled(contexts.splice(0).map((context) => context.close()))
})

export const hello = (_, response) => response.end('hello')

export const stopTimeout = (limit) => ({ app: { lifecycle: { 'stop-timeout': limit } } })

/** Starts a module with `server.*` on a free loopback port, and keeps its warnings and errors. */
export async function startModule(fields, { properties = {}, env = {}, defaults = { port: 0 } as object } = {}) {
  const logged: unknown[][] = []
  const [keep, drop] = [(...args) => void logged.push(args), () => undefined]
  const logger = { trace: drop, debug: drop, info: drop, warn: keep, error: keep, fatal: keep, child: () => logger }
  const context = await application('shop')
    .use(defineModule({ name: 'shop', ...fields }))
    .defaults({ server: { host: LOOPBACK, ...defaults } })
    .properties(properties)
    .logger(logger)
    .banner(false)
    .start({ cwd, env })
  contexts.push(context)
  return { context, logged, port: Number(context.environment.get('local.server.port')) }
}

/** Starts one server, named `web`, beside the other fields of a module. */
export async function serve(handler, { beans = [], properties = {}, ...fields } = {}) {
  const web = httpServer({ name: 'web', handler: () => handler })
  const started = await startModule({ beans: [web, ...beans], ...fields }, { properties })
  return { ...started, web, server: started.context.get(web).server }
}

export function get(port: number, path = '/', { method = 'GET', agent = false as Agent | false } = {}) {
  return new Promise<{ status?: number; headers: IncomingHttpHeaders; body: string }>((resolve, reject) => {
    request({ host: LOOPBACK, port, path, method, agent }, (response) => {
      let body = ''
      response.on('data', (chunk) => (body += chunk)).on('error', reject)
      response.on('end', () => resolve({ status: response.statusCode, headers: response.headers, body }))
    })
      .on('error', reject)
      .end()
  })
}

/** A raw keep-alive connection. `ended` gives all that it received. */
export async function dial(port: number, open = () => connect(port, LOOPBACK), ready = 'connect') {
  const socket = open().setEncoding('latin1')
  sockets.push(socket)
  await once(socket, ready)
  let received = ''
  socket.on('data', (text) => (received += text)).on('error', () => undefined)
  return {
    socket,
    ended: new Promise<string>((resolve) => socket.on('close', () => resolve(received))),
    /** Sends the requests in one write, so that several are pipelined. */
    ask: (...paths: string[]) => socket.write(paths.map((path) => `GET ${path} HTTP/1.1\r\nhost: x\r\n\r\n`).join('')),
    async until(text: string) {
      while (!received.includes(text)) await once(socket, 'data')
    },
  }
}

/** Polls for a state that has no event. */
export async function until(holds: () => boolean) {
  while (!holds()) await new Promise((resolve) => setTimeout(resolve, 1))
}
