import { type Block, readBlocks } from './blocks'
import { type Fault, parsePage } from './markdown'
import { runProgram, runSession } from './run-blocks'
import { type Service, startService } from './service'
import { checkDiagram, checkExcerpt, checkNpmCommands } from './static-blocks'
import { unusedFiles } from './unused-files'
import { openWorkspace, type Workspace } from './workspace'

async function checkBlock(block: Exclude<Block, { kind: 'service' }>, workspace: Workspace): Promise<Fault[]> {
  const fault = (message?: string) => (message ? [{ line: block.line, message }] : [])
  switch (block.kind) {
    case 'file':
    case 'compileError':
      return workspace.save(block)
    case 'program':
      return [...workspace.save(block), ...(await runProgram(block, workspace.shell))]
    case 'session':
      return runSession(block, workspace.shell)
    case 'excerpt':
      return fault(checkExcerpt(block.text, block.from))
    case 'npm':
      return fault(checkNpmCommands(block.text))
    case 'diagram':
      return fault(checkDiagram(block.text))
  }
}

/** Takes a page's fenced blocks in order, in a folder of its own. `timeLimit` is in milliseconds, for each command. */
export async function checkBlocks(markdown: string, timeLimit = 90_000): Promise<Fault[]> {
  const { blocks, faults } = readBlocks(parsePage(markdown).fences)
  const workspace = openWorkspace(timeLimit)
  let service: Service | undefined
  async function stopService() {
    if (service) faults.push(...(await service.stop()))
    service = undefined
  }
  for (const block of blocks) {
    if (block.kind !== 'session') await stopService()
    if (block.kind === 'service') service = await startService(block, workspace.shell)
    else faults.push(...(await checkBlock(block, { ...workspace, shell: service?.shell ?? workspace.shell })))
  }
  await stopService()
  return [...faults, ...workspace.checkTypes(), ...unusedFiles(blocks)].sort((a, b) => a.line - b.line)
}
