/**
 * PGlite does not lock its folder, and two that use one at once lose committed rows. So each user leaves a file there
 * that names its process, and then looks for the files of others. Of two that come at once, at least one sees the other.
 */
import { fs, path, withAdvice } from '../for-add-ons.js'

const CLAIM = /^runnerbean-(\d+)-(\w*)-\w+\.lock$/

/**
 * What tells a process from a later one with its number, as in a container that has restarted. It is empty where the
 * system does not say, and `ended` for a process that has ended and was not yet collected.
 */
function birthOf(pid: number): string {
  try {
    const [state, ...fields] = fs().readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)!.split(' ')
    return state === 'Z' ? 'ended' : fields[18]!
  } catch {
    return ''
  }
}

function isAlive(pid: number, birth: string): boolean {
  try {
    process.kill(pid, 0)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPERM') return false
  }
  return ['', birth].includes(birthOf(pid))
}

/** Gives the function that unlocks it. A lock whose process has ended is taken over. */
export function lockFolder(folder: string): () => void {
  const own = `runnerbean-${process.pid}-${birthOf(process.pid)}-${Math.random().toString(36).slice(2)}.lock`
  const absolute = path().resolve(folder)
  const remove = (file: string): void => fs().rmSync(path().join(absolute, file), { force: true })
  fs().mkdirSync(absolute, { recursive: true })
  fs().writeFileSync(path().join(absolute, own), '')
  for (const file of fs().readdirSync(absolute)) {
    const [, pid, birth] = CLAIM.exec(file) ?? []
    if (birth === undefined || file === own) continue
    if (isAlive(Number(pid), birth)) {
      remove(own)
      const user = Number(pid) === process.pid ? 'another context of this process' : `the process ${pid}`
      const remedy = `Stop that one first, or use a Postgres server. If it does not use the folder, delete ${file} there.`
      throw withAdvice(
        new Error(`The PGlite folder ${absolute} is in use by ${user}, and serves one at a time. ${remedy}`),
      )
    }
    remove(file)
  }
  return () => remove(own)
}
