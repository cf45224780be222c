import type { IncomingMessage } from 'node:http'
import * as E from 'fp-ts/lib/Either.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import { builtins, command, defineModule, onProfile } from 'runnerbean'
import { httpServer, requestScope } from 'runnerbean/http'
import { type Catalogue, catalogue, catalogueModule } from './catalogue.js'
import type { DbError } from './database.js'
import { printable } from './lockfile/packages.js'
import { loggingModule, requestId } from './logging.js'
import { prune, pruneModule } from './prune.js'

type Answer = [status: number, body: unknown]

const ok = TE.map((body): Answer => [200, body])

function route(catalogue: Catalogue, { method, url = '' }: IncomingMessage): TE.TaskEither<DbError, Answer> {
  const [path, ...query] = url.split('?')
  if (path !== '/licences' && path !== '/packages')
    return TE.right([404, { error: 'Try /licences or /packages?licence=MIT' }])
  if (method !== 'GET' && method !== 'HEAD') return TE.right([405, { error: 'The inventory is read-only' }])
  if (path === '/licences') return ok(catalogue.countByLicence())
  const licence = new URLSearchParams(query.join('?')).get('licence')
  return ok(catalogue.list(licence && printable(licence)))
}

export const api = httpServer({
  name: 'api',
  deps: { catalogue, logger: builtins.logger },
  handler:
    ({ catalogue, logger }) =>
    async (request, response) => {
      const answer = await route(catalogue, request)()
      if (E.isLeft(answer)) logger.error({ err: answer.left.cause }, 'A request has failed')
      const [status, body] = E.isRight(answer) ? answer.right : [500, { error: 'The inventory cannot be read' }]
      const id = requestScope(request).get(requestId)
      response.writeHead(status, { 'content-type': 'application/json', allow: 'GET, HEAD', 'x-request-id': id })
      response.end(`${JSON.stringify(body)}\n`)
      logger.info({ method: request.method, url: request.url, status }, 'Answered')
    },
})

/** It prunes too, so that one process is enough. Where a `worker` runs, `app.workers.enabled=false` leaves that to it. */
const serving = { order: 3, only: [api, prune, requestId] }
const serve = command({ name: 'serve', description: 'serves /licences and /packages', ...serving })
const web = command({
  name: 'web',
  description: 'loads, then serves',
  default: true,
  when: onProfile('web'),
  ...serving,
})

export const webModule = defineModule({
  name: 'web',
  imports: [catalogueModule, loggingModule, pruneModule],
  beans: [api],
  runners: [serve, web],
})
