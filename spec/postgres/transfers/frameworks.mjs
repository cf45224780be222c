/**
 * The bank's one route in each framework. A time-out middleware answers 503 while the route goes on, the error handler
 * redirects, and the body of a 201 is piped.
 */
import { Readable } from 'node:stream'

const timeoutOf = (request) => Number(request.headers['x-timeout'])
const receipt = () => Readable.from([Buffer.from('sto'), Buffer.from('red')])

function onTimeout(request, response, answer) {
  const timer = setTimeout(() => response.headersSent || answer(), timeoutOf(request))
  response.on('close', () => clearTimeout(timer))
}

export const frameworks = {
  'node:http': {
    handler:
      ({ bank }) =>
      async (request, response) => {
        onTimeout(request, response, () => response.writeHead(503).end())
        try {
          await bank(request.url, response)
          if (!response.headersSent) receipt().pipe(response.writeHead(201))
        } catch {
          if (!response.headersSent) response.writeHead(302, { location: '/sorry' }).end()
        }
      },
  },
  Express: {
    async handler({ bank }) {
      const { default: express } = await import('express')
      return express()
        .use((request, response, next) => (onTimeout(request, response, () => response.sendStatus(503)), next()))
        .post('/*path', async (request, response) => {
          await bank(request.url, response)
          if (!response.headersSent) receipt().pipe(response.writeHead(201))
        })
        .use((_error, _request, response, _next) => response.headersSent || response.redirect('/sorry'))
    },
  },
  Fastify: {
    async server({ bank }) {
      const app = (await import('fastify')).default()
      await app
        .addHook('onRequest', async (request, reply) =>
          onTimeout(request, reply.raw, () => reply.hijack().raw.writeHead(503).end()),
        )
        .setErrorHandler((_error, _request, reply) => reply.redirect('/sorry'))
        .post('/*', async (request, reply) => {
          await bank(request.url, reply.raw)
          if (!reply.sent) return reply.raw.headersSent || reply.code(201).send('stored')
        })
        .ready()
      return app.server
    },
  },
  Koa: {
    async handler({ bank }) {
      const { default: Koa } = await import('koa')
      return Object.assign(new Koa(), { silent: true })
        .use(async (context, next) => {
          const timedOut = new Promise((resolve) => onTimeout(context.req, context.res, () => resolve('late')))
          const outcome = await Promise.race([next(), timedOut]).catch(() => context.redirect('/sorry'))
          if (outcome === 'late') context.status = 503
        })
        .use(async (context) => {
          await bank(context.url, context.res)
          if (!context.headerSent) Object.assign(context, { status: 201, body: receipt() })
        })
        .callback()
    },
  },
  Hono: {
    async handler({ bank }) {
      const [{ Hono }, { timeout }, { getRequestListener }] = await Promise.all(
        ['hono', 'hono/timeout', '@hono/node-server'].map((name) => import(name)),
      )
      const app = new Hono()
        .use((context, next) => timeout(timeoutOf(context.env.incoming))(context, next))
        .onError((error, context) => (error.status === 504 ? context.body(null, 503) : context.redirect('/sorry')))
        .post('/*', async (context) => {
          await bank(context.req.path, context.env.outgoing)
          return context.body(Readable.toWeb(receipt()), 201)
        })
      return getRequestListener(app.fetch)
    },
  },
}
