/** Where an application's own output goes. */
export interface Terminal {
  readonly hasColour: boolean
  readonly writeError: (text: string) => void
}

export const processTerminal = (): Terminal => ({
  get hasColour() {
    return process.stderr.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb'
  },
  writeError: (text) => void process.stderr.write(text),
})

export const writeOutput = (text: string): void => void process.stdout.write(text)

/** An error as Node prints one: its stack, its fields and its causes. */
export const inspectError = (error: unknown): string =>
  process.getBuiltinModule('node:util').inspect(error, { depth: 10 })

/** For the log, as in `process 7 on Node.js 24.1.0`. Bun and Deno also have the version of Node that they imitate. */
export function describeProcess(): string {
  const { bun, deno, node } = process.versions
  return `process ${process.pid} on ${bun ? `Bun ${bun}` : deno ? `Deno ${deno}` : `Node.js ${node}`}`
}
