import { application, bean, defineModule } from 'runnerbean'
import { startTest } from 'runnerbean/testing'
import { transactional } from 'runnerbean/transactions'

export function gate<T = void>() {
  let open!: (value: T) => void
  const opened = new Promise<T>((resolve) => (open = resolve))
  return { open, opened }
}

export const turn = () => new Promise((resolve) => setImmediate(resolve))

export const fail = (message: string): never => {
  throw new Error(message)
}

/** A database in memory. As on one SQL connection, a savepoint's rollback undoes all that was written since it began. */
export function memoryStore() {
  const stored: string[] = []
  const begun: unknown[] = []
  const handle = (rows: string[]) => ({ rows, write: (row: string) => void rows.push(row) })
  type Handle = ReturnType<typeof handle>
  return {
    stored,
    begun,
    client: () => handle(stored),
    async begin(_: Handle, work: (tx: Handle) => Promise<unknown>, options: { mode?: string }) {
      begun.push(options)
      const tx = handle([])
      await turn()
      await work(tx)
      await turn()
      stored.push(...tx.rows)
    },
    async savepoint(tx: Handle, work: (tx: Handle) => Promise<unknown>) {
      const { length } = tx.rows
      await work(tx).catch((error) => {
        tx.rows.length = length
        throw error
      })
    },
  }
}

type Fields = Partial<Parameters<typeof transactional>[0]>

export function memoryBean(name: string, fields: Fields = {}) {
  const { stored, begun, ...library } = memoryStore()
  return { stored, begun, key: transactional({ name, ...library, ...(fields as object) }) }
}

export async function startMemory(fields: Fields = {}, more: object = {}) {
  const { key, ...store } = memoryBean('db', fields)
  const user = bean({ name: 'user', deps: { key }, factory: () => 0 })
  const app = application('shop').use(defineModule({ name: 'shop', beans: [key, user], ...more }))
  const context = await startTest(app)
  const db = context.get(key)
  return { ...store, context, db, write: (row: string) => db.current().write(row) }
}
