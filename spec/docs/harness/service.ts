import { setTimeout as delay } from 'node:timers/promises'
import type { Block } from './blocks'
import type { Fault } from './markdown'
import { checkEnding, checkOutput } from './run-blocks'
import type { Shell } from './shell'

/** A service that a page has started. The page says port 8080, while the real one is a free port on loopback. */
export interface Service {
  /** Runs a command of the page against the real port. */
  shell: Shell
  /** Sends SIGTERM, and checks the exit code and all that the service has printed. */
  stop(): Promise<Fault[]>
}

export async function startService(
  { line, text }: Extract<Block, { kind: 'service' }>,
  shell: Shell,
): Promise<Service> {
  const [command, ...shown] = text.split('\n')
  const running = shell(`exec env PORT=0 SERVER_HOST=127.0.0.1 ${command.replace(/^\$ /, '')} 2>&1`)
  let hasEnded = false
  void running.then(() => (hasEnded = true))

  let port: string | undefined
  const isReady = async () => {
    port = /is listening on port (\d+)/.exec(running.printed())?.[1]
    return port !== undefined && (await fetch(`http://127.0.0.1:${port}/readyz`).catch(() => undefined))?.ok
  }
  while (!hasEnded && !(await isReady())) await delay(50)

  return {
    shell: (command) => shell(command.replaceAll('localhost:8080', `127.0.0.1:${port}`)),
    async stop() {
      if (hasEnded) return [{ line, message: `It ended before it was stopped. It printed:\n${running.printed()}` }]
      running.terminate()
      const outcome = await running
      const faults = checkEnding(line, outcome, 0)
      const printed = outcome.stdout.replaceAll(`port ${port}`, 'port 8080')
      return faults.length ? faults : checkOutput(line, shown.join('\n'), printed)
    },
  }
}
