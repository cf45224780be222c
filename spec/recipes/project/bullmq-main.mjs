// A service of the manual's recipes together. `POST /<email>` signs up, and a job then stores that mail with Drizzle.
import { pgTable, text } from 'drizzle-orm/pg-core'
import { application, bean, current, defineModule, lifecycle, listener } from 'runnerbean'
import { httpServer } from 'runnerbean/http'
import { addedBy, requestId } from './bullmq.ts'
import { db } from './db.ts'
import { orm } from './drizzle.ts'
import { Mailer } from './mailer.ts'
import { config, redis } from './redis.ts'
import { consumer, signUp, welcomes } from './welcomes.ts'

const mails = pgTable('mails', { email: text() })
const failedOnce = new Set()

const mailer = bean({
  name: 'storingMailer',
  provides: Mailer,
  deps: { db, orm },
  factory: ({ db, orm }) => ({
    send: (email) =>
      db.run(async () => {
        await orm.insert(mails).values({ email })
        if (!email.startsWith('flaky') || failedOnce.has(email)) return
        failedOnce.add(email)
        throw new Error('The mail server is busy')
      }),
  }),
})

const web = httpServer({
  name: 'web',
  deps: { signUp, ids: current(requestId) },
  handler:
    ({ signUp, ids }) =>
    async (request, response) => {
      const status = await signUp(request.url.slice(1)).then(
        () => 202,
        () => 503,
      )
      response.writeHead(status, { 'x-request-id': ids.get() }).end()
    },
})

const announce = listener({
  name: 'announce',
  on: lifecycle.ready,
  deps: { web },
  handle: (_event, { web }) => console.log(`port ${web.port}`),
})

const beans = [db, orm, config, redis, addedBy, requestId, welcomes, signUp, consumer, mailer, web]
await application('shop')
  .use(defineModule({ name: 'shop', beans, listeners: [announce] }))
  .logFields({ requestId })
  // A close that sat out the client's 15 s would exit with 1.
  .properties({ server: { host: '127.0.0.1', port: 0 }, 'app.lifecycle.shutdown-timeout': '10s' })
  .main()
