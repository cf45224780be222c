import { readFile } from 'node:fs/promises'
import { resolve } from 'node:path'
import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import * as t from 'io-ts'
import { LockfileError } from './error.js'
import { type Package, packagesOf, printable } from './packages.js'

/** Windows tools write UTF-16, or UTF-8 with a byte-order mark. `TextDecoder` drops the mark. */
function decode(bytes: Uint8Array): string {
  const isUtf16 = bytes[0] === 0xff && bytes[1] === 0xfe
  return new TextDecoder(isUtf16 ? 'utf-16le' : 'utf-8').decode(bytes)
}

const hasCode = t.type({ code: t.string }).is

function reasonFor(error: unknown): string {
  if (hasCode(error) && error.code === 'ENOENT') return 'there is no such file'
  if (hasCode(error) && error.code === 'EISDIR') return 'it is a folder'
  return error instanceof SyntaxError ? `it is not valid JSON (${printable(error.message)})` : E.toError(error).message
}

/** A `Left` names the file and what is wrong with it. */
export const readLockfile = (path: string): TE.TaskEither<LockfileError, Package[]> =>
  pipe(
    TE.tryCatch(async () => JSON.parse(decode(await readFile(path))), reasonFor),
    TE.flatMapEither(packagesOf),
    TE.mapLeft((reason) => new LockfileError(`Cannot load ${resolve(path)}: ${reason}.`)),
  )
