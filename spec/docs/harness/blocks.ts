import type { Fault, Fence } from './markdown'

/** What a fenced block claims, and so how it is checked. */
export type Block = { line: number; text: string } & (
  | { kind: 'program'; file: string; output?: Fence }
  | { kind: 'file'; file: string }
  | { kind: 'compileError'; file: string; error: string }
  | { kind: 'session'; exit: number }
  | { kind: 'service' }
  | { kind: 'excerpt'; from: string }
  | { kind: 'npm' }
  | { kind: 'diagram' }
)

const forms =
  'ts, js, text output (after ts or js), ts error="…", console, console exit=N, console service, sh, mermaid, ' +
  'or any language with file=NAME or from=PATH'

const formOf = ({ language, attributes }: Fence) => [language, ...Object.keys(attributes).sort()].join(' ')

function classify(fence: Fence): Block[] {
  const { line, text, language, attributes } = fence
  const { file, from, error, exit = '0' } = attributes
  const form = formOf(fence)
  const ownFile = `block-at-line-${line}.m${language}`
  if (form === 'ts' || form === 'js') return [{ line, text, kind: 'program', file: ownFile }]
  if (form === 'ts error' && error) return [{ line, text, kind: 'compileError', file: ownFile, error }]
  if (/^console( exit)?$/.test(form) && /^\d+$/.test(exit)) return [{ line, text, kind: 'session', exit: Number(exit) }]
  if (form === 'console service') return [{ line, text, kind: 'service' }]
  if (form === 'sh') return [{ line, text, kind: 'npm' }]
  if (form === 'mermaid') return [{ line, text, kind: 'diagram' }]

  const blocks: Block[] = []
  if (/^\S+( file)?( from)?$/.test(form)) {
    if (from) blocks.push({ line, text, kind: 'excerpt', from })
    if (file) blocks.push({ line, text, kind: 'file', file })
  }
  return blocks
}

export function readBlocks(fences: Fence[]) {
  const blocks: Block[] = []
  const faults: Fault[] = []
  for (const fence of fences) {
    const previous = blocks.at(-1)
    if (!fence.closed) {
      faults.push({ line: fence.line, message: 'This block is never closed.' })
    } else if (formOf(fence) === 'text output' && previous?.kind === 'program' && !previous.output) {
      previous.output = fence
    } else {
      const found = classify(fence)
      blocks.push(...found)
      if (!found.length) faults.push({ line: fence.line, message: `Nothing checks this block. Mark it as ${forms}.` })
    }
  }
  return { blocks, faults }
}
