import { Fault } from '../../problems/errors.js'
import type { Files } from './files.js'

/** Notes what lies beside the config files that are looked for: names in another case, and other profiles' files. */
export class Neighbours {
  private readonly listings = new Map<string, readonly string[]>()
  /** By path, the files whose name differs only in case from one that was looked for, each with that name. */
  private readonly inOtherCase = new Map<string, string>()

  /** @param profilesInFiles - Gains each profile that has a file, with the file's name. */
  constructor(
    private readonly files: Files,
    private readonly profilesInFiles: Map<string, string>,
  ) {}

  /** Call it for each file that is looked for, whose name is `wanted`. A profile's name goes between `stem` and `suffix`. */
  note(folder: string, wanted: string, stem: string, suffix: string): void {
    const { files } = this
    for (const name of this.namesIn(folder)) {
      if (name !== wanted && name.length === wanted.length && name.toLowerCase() === wanted.toLowerCase()) {
        this.inOtherCase.set(files.resolve(folder, name), wanted)
      } else if (name.startsWith(`${stem}-`) && name.endsWith(suffix)) {
        const profile = name.slice(stem.length + 1, name.length - suffix.length)
        this.profilesInFiles.set(profile, files.display(files.resolve(folder, name)))
      }
    }
  }

  /** Call it in place of `note` if the folder does not exist, as it may in another case. */
  noteMissing(folder: string, wanted: string): void {
    const { files } = this
    const [above, lowered] = [files.resolve(folder, '..'), folder.toLowerCase()]
    for (const name of this.namesIn(above).filter((each) => lowered.endsWith(each.toLowerCase()))) {
      const other = files.resolve(above, name)
      if (other.toLowerCase() !== lowered) continue
      const found = this.namesIn(other).find((each) => each.toLowerCase() === wanted.toLowerCase()) ?? wanted
      this.inOtherCase.set(files.resolve(other, found), files.display(files.resolve(folder, wanted)))
    }
  }

  /** @param loaded - The identities of the loaded files. An import may name such a file, or the system may ignore case. */
  warnOfOtherCases(loaded: ReadonlySet<string>): void {
    const { files } = this
    for (const [path, wanted] of this.inOtherCase) {
      if (files.kind(path) !== 'file' || loaded.has(files.identity(path))) continue
      files.warn(`${files.display(path)} is not read, as the case of a file's name counts. Name it ${wanted}.`)
    }
  }

  private namesIn(folder: string): readonly string[] {
    try {
      if (!this.listings.has(folder)) this.listings.set(folder, this.files.list(folder))
    } catch (caught) {
      // A folder may let its files be read, and yet not be listed.
      if (!(caught instanceof Fault)) throw caught
      this.listings.set(folder, [])
    }
    return this.listings.get(folder)!
  }
}
