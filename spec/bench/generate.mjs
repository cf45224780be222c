import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { generatedFolder } from './paths.mjs'

function writeFolder(folder, files) {
  rmSync(folder, { recursive: true, force: true })
  mkdirSync(folder, { recursive: true })
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text)
}

/** Makes `runnerbean` mean another build for the programs in a folder. */
function link(library, folder) {
  mkdirSync(join(folder, 'node_modules'))
  symlinkSync(library, join(folder, 'node_modules', 'runnerbean'))
}

/** Writes a workload's programs, and returns an entry for each contender that can run it. */
export function generateEntries(workload, { contenders, smoke, seconds }) {
  const { program, read } = workload.plan(smoke)
  return contenders
    .filter(
      (contender) =>
        (workload.only?.includes(contender.standsFor ?? contender.name) ?? true) && !contender.unable?.[workload.name],
    )
    .map((contender) => {
      const { files, nodeArguments, takesSeconds, takesTurns } = program(contender)
      const folder = join(generatedFolder, smoke ? 'smoke' : 'full', workload.name, contender.name)
      writeFolder(folder, files)
      if (contender.library) link(contender.library, folder)
      return {
        contender,
        folder,
        read,
        takesTurns,
        nodeArguments: takesSeconds ? [...nodeArguments, `--seconds=${seconds}`] : nodeArguments,
      }
    })
}
