/** The checks of blocks that are not run. Each returns what is wrong, if anything is. */
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { repository } from '../../support/project'

/** An excerpt is a run of whole lines. It may leave out the indentation that they all share. */
export function checkExcerpt(text: string, from: string) {
  const path = join(repository, from)
  if (!existsSync(path)) return `The repository has no file ${from}.`
  const source = `\n${readFileSync(path, 'utf8').replaceAll('\r\n', '\n')}\n`
  const margins = new Set(source.match(/^[ \t]*/gm))
  const found = [...margins].some((margin) => source.includes(`\n${text.replace(/^(?=.)/gm, margin)}`))
  if (!found || !text.trim()) return `This is not a verbatim excerpt of ${from}.`
}

export function checkNpmCommands(text: string) {
  const { scripts } = JSON.parse(readFileSync(join(repository, 'package.json'), 'utf8'))
  const commands = text.replace(/(^|\s)#.*/g, '$1').split(/\n|&&|\|\||[;|]/)
  for (const command of commands.map((each) => each.trim()).filter(Boolean)) {
    const match = /^(?:\w+=\S* +)*npm +(?:install|ci|pack|(start|test)|run +(?:-\S+ +)*(\S+))(?: |$)/.exec(command)
    if (!match)
      return `An sh block holds only npm install, ci, pack, start, test and run. Put "${command}" in a console block.`
    const script = match[1] ?? match[2]
    if (script && !Object.hasOwn(scripts, script)) return `package.json has no script "${script}".`
  }
}

export function checkDiagram(text: string) {
  const kinds = /^\s*(flowchart|graph|sequenceDiagram|stateDiagram|classDiagram|erDiagram|gantt|timeline)\b/
  if (!kinds.test(text)) return 'A Mermaid block starts with the kind of diagram, such as flowchart.'
}
