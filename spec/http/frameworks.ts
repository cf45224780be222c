import { createServer } from 'node:http'
import express from 'express'
import fastify from 'fastify'

/** A route gives the text to send. It gets Node's request and response, once the body has been read. */
function plain(route) {
  return async (request, response) => {
    await new Promise((resolve) => request.resume().on('end', resolve))
    response.end(await route(request, response))
  }
}

async function fastifyOf(route) {
  const app = fastify().all('/*', async (request, reply) => route(request.raw, reply.raw))
  await app.ready()
  return { app }
}

/** Each gives the fields of an `httpServer` that serves a route. */
export const FRAMEWORKS = {
  'node:http': (route) => ({ handler: () => plain(route) }),
  'a node:http server of your own': (route) => ({ server: () => createServer(plain(route)) }),
  Express: (route) => ({
    handler: () =>
      express()
        .set('env', 'test')
        .use(express.json())
        .use(async (request, response) => response.send(await route(request, response))),
  }),
  "Fastify's routing": (route) => ({ handler: async () => (await fastifyOf(route)).app.routing }),
  "Fastify's own server": (route) => ({ server: async () => (await fastifyOf(route)).app.server }),
}
