import { parse } from 'node:path'
import type { Block } from './blocks'
import type { Fault } from './markdown'

const isCode = /\.[cm]?[jt]sx?$/
/** Test runners and package loaders find these without being given their names. */
const isFoundByTools = /\.(test|spec|config)\.\w+$|^node_modules\//

const runs = (block: Block) => ['program', 'session', 'service'].includes(block.kind)

function names(block: Block, file: string) {
  const { name, dir } = parse(file)
  const stem = (name === 'index' && dir ? parse(dir).base : name).replace(/\W/g, '\\$&')
  return new RegExp(`/${stem}['"]|(?<![\\w-])${stem}\\.[cm]?[jt]s`).test(block.text)
}

/**
 * Finds the saved files that nothing uses before the page ends or saves them again. Code must be named by another
 * block. Data, such as application.yml, is found by convention, so it only needs something to run after it.
 */
export function unusedFiles(blocks: Block[]): Fault[] {
  return blocks.flatMap((block, position) => {
    if (block.kind !== 'file') return []
    const { file, line } = block
    const rest = blocks.slice(position + 1)
    const replacedAt = rest.findIndex((other) => other.kind === 'file' && other.file === file)
    const later = replacedAt < 0 ? rest : rest.slice(0, replacedAt)
    const earlierFiles = blocks.slice(0, position).filter((other) => other.kind === 'file')

    const exercised = later.some((other) => runs(other) || (other.kind === 'compileError' && names(other, file)))
    const needsNaming = isCode.test(file) && !isFoundByTools.test(file)
    const used = exercised && (!needsNaming || [...earlierFiles, ...later].some((other) => names(other, file)))
    return used ? [] : [{ line, message: `Nothing later on the page uses ${file}.` }]
  })
}
