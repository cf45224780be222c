/** A replica that calls `once` for each time on its input. With `hang` after the time, its run never ends. */
import { createInterface } from 'node:readline'
import { createContext, defineModule } from 'runnerbean'
import { postgres } from 'runnerbean/postgres'

const key = postgres({ name: 'db' })
const context = await createContext(defineModule({ name: 'jobs', beans: [key] }), {
  properties: { 'db.url': process.env.DB_URL },
})
const db = context.get(key)
console.log('ready')

for await (const line of createInterface({ input: process.stdin })) {
  const [call, time, hang] = line.split(' ')
  const hasRun = await db.once('digest', new Date(Number(time)), async () => {
    await db.query('insert into notes values ($1)', [`${time} by ${process.pid}`])
    if (hang) await new Promise(() => console.log(`${call}: running`))
  })
  console.log(`${call}: ${hasRun}`)
}
await context.close()
