import type { Block } from './blocks'
import type { Fault } from './markdown'
import { matchesOutput } from './output'
import type { Outcome, Shell } from './shell'

export function checkEnding(line: number, { code, stdout, stderr, timedOut }: Outcome, exit: number): Fault[] {
  if (timedOut) return [{ line, message: `It did not end by itself. It printed:\n${stdout}${stderr}` }]
  return code === exit
    ? []
    : [{ line, message: `It exited with ${code}, not ${exit}. It printed:\n${stdout}${stderr}` }]
}

export const checkOutput = (line: number, shown: string, printed: string): Fault[] =>
  matchesOutput(shown, printed) ? [] : [{ line, message: `The page shows:\n${shown}\nBut it printed:\n${printed}` }]

export async function runProgram({ line, file, output }: Extract<Block, { kind: 'program' }>, shell: Shell) {
  const outcome = await shell(file.endsWith('ts') ? `node --import tsx ${file}` : `node ${file}`)
  const faults = checkEnding(line, outcome, 0)
  return faults.length || !output ? faults : checkOutput(output.line, output.text, outcome.stdout)
}

function commandsOf(text: string, fenceLine: number) {
  const commands: { line: number; command: string; shown: string }[] = []
  text.split('\n').forEach((row, index) => {
    const current = commands[commands.length - 1]
    if (row.startsWith('$ ')) commands.push({ line: fenceLine + 1 + index, command: row.slice(2), shown: '' })
    else if (current.command.endsWith('\\')) current.command += `\n${row}`
    else current.shown += `${row}\n`
  })
  return commands
}

/** Each command has a shell of its own, and all but the last must exit with 0. */
export async function runSession(block: Extract<Block, { kind: 'session' }>, shell: Shell): Promise<Fault[]> {
  if (!block.text.startsWith('$ ')) return [{ line: block.line, message: 'A console block starts with "$ command".' }]
  const commands = commandsOf(block.text, block.line)
  const faults: Fault[] = []
  for (const [position, { line, command, shown }] of commands.entries()) {
    const outcome = await shell(`exec 2>&1\n${command}`)
    const ending = checkEnding(line, outcome, position === commands.length - 1 ? block.exit : 0)
    faults.push(...(ending.length ? ending : checkOutput(line, shown, outcome.stdout)))
  }
  return faults
}
