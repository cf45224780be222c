/** These are apart from types.fixture.ts, which older compilers must also take. */
import { bean, optional, token } from 'runnerbean'
import { buildBean, fake } from 'runnerbean/testing'

declare class Vault {
  private socket: unknown
  readonly region: string
  read(path: string): Promise<string>
  seal(): void
}
const Secrets = token('secrets').of<Vault>()
const reader = bean({ name: 'reader', deps: { vault: Secrets, spare: optional(Secrets) }, factory: () => 1 })

await buildBean(reader, { vault: fake({ read: async (path) => path.trim() }), spare: fake({ region: 'eu' }) })
// @ts-expect-error Type 'number' is not assignable to type 'string'
await buildBean(reader, { vault: fake({ region: 1 }) })
// @ts-expect-error Type 'number' is not assignable to type 'string'
await buildBean(reader, { vault: fake({}), spare: fake({ region: 1 }) })
