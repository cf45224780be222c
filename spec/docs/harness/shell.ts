import { spawn } from 'node:child_process'
import { chmodSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { repository, tempFolder } from '../../support/project'

export interface Outcome {
  code: number | null
  stdout: string
  stderr: string
  timedOut: boolean
}

export interface Running extends Promise<Outcome> {
  /** The standard output so far. */
  printed(): string
  terminate(): void
}

export type Shell = (command: string) => Running

/** Stands in for npx: it runs an installed tool at once, and never looks for one on the network. */
const npx = `#!/bin/sh\ntool=$1\nshift\nexec "${join(repository, 'node_modules', '.bin')}/$tool" "$@"\n`

/** Runs commands in the folder. Each has a process group of its own, so that the time limit ends all that it began. */
export function shellIn(folder: string, timeLimit: number): Shell {
  const tools = tempFolder({ npx })
  chmodSync(join(tools, 'npx'), 0o755)
  const PATH = [tools, dirname(process.execPath), process.env.PATH].join(delimiter)
  const env = { PATH, HOME: process.env.HOME, npm_config_offline: 'true', npm_config_update_notifier: 'false' }

  return (command) => {
    const child = spawn('sh', ['-c', command], { cwd: folder, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] })
    const outcome = { stdout: '', stderr: '', timedOut: false }
    child.stdout.setEncoding('utf8').on('data', (text) => (outcome.stdout += text))
    child.stderr.setEncoding('utf8').on('data', (text) => (outcome.stderr += text))
    const timer = setTimeout(() => {
      outcome.timedOut = true
      process.kill(-child.pid!, 'SIGKILL')
    }, timeLimit)
    const ended = new Promise<Outcome>((resolve, reject) => {
      child.on('error', reject).on('close', (code) => {
        clearTimeout(timer)
        resolve({ code, ...outcome })
      })
    })
    return Object.assign(ended, { printed: () => outcome.stdout, terminate: () => void child.kill('SIGTERM') })
  }
}
