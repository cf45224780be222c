import * as E from 'fp-ts/lib/Either.js'
import type { Context, Type, Validation } from 'io-ts'
import { parseDataSize, parseDuration } from './conversions.js'
import { HiddenText, type Secret } from '../properties/secret.js'

/**
 * An io-ts codec, written to its interface rather than its class. Loading io-ts takes longer than starting most
 * applications, so those that bind no settings of their own never do.
 */
class Codec<A, O = A, I = unknown> implements Omit<Type<A, O, I>, 'pipe'> {
  declare readonly _A: A
  declare readonly _O: O
  declare readonly _I: I

  constructor(
    readonly name: string,
    /** Follows "must be" in a message. */
    readonly expected: string,
    readonly is: (value: unknown) => value is A,
    readonly validate: (input: I, context: Context) => Validation<A>,
    readonly encode: (value: A) => O,
  ) {
    this.decode = this.decode.bind(this)
  }

  decode(input: I): Validation<A> {
    return this.validate(input, [{ key: '', type: this, actual: input }])
  }

  pipe<B>(next: Type<B, A, A>, name = `pipe(${this.name}, ${next.name})`): Codec<B, O, I> {
    return new Codec(
      name,
      `a valid ${name}`,
      next.is,
      (input, context) => E.flatMap(this.validate(input, context), (value) => next.validate(value, context)),
      (value) => this.encode(next.encode(value)),
    )
  }

  asDecoder(): this {
    return this
  }

  asEncoder(): this {
    return this
  }
}

/** A codec that takes a ready value as it is, and otherwise parses text. */
export function textCodec<A, O>(spec: {
  readonly name: string
  readonly expected: string
  readonly is: (value: unknown) => value is A
  readonly parse: (text: string) => unknown
  readonly encode: (value: A) => O
}): Type<A, O, unknown> {
  const validate = (input: unknown, context: Context): Validation<A> => {
    const value = typeof input === 'string' ? spec.parse(input) : input
    return spec.is(value) ? E.right(value) : E.left([{ value: input, context }])
  }
  const codec = new Codec(spec.name, spec.expected, spec.is, validate, spec.encode)
  return Object.assign(codec, { parse: spec.parse }) as unknown as Type<A, O, unknown>
}

export const same = <A>(value: A): A => value

/** Milliseconds, from a number or text such as `750`, `1.5s`, `1h30m` or `PT1M30S`. Units: `ns us ms s m h d`. */
export const duration: Type<number, number, unknown> = textCodec({
  name: 'duration',
  expected: 'a duration such as 500ms, 30s or 1h30m',
  is: (value): value is number => Number.isFinite(value),
  parse: parseDuration,
  encode: same,
})

/** Bytes, from a number or text such as `512`, `10MB` or `1KiB`. Units are powers of 1024, up to `TB`. */
export const dataSize: Type<number, number, unknown> = textCodec({
  name: 'dataSize',
  expected: 'a data size such as 512B, 64KB or 10MB',
  is: (value): value is number => Number.isSafeInteger(value),
  parse: parseDataSize,
  encode: same,
})

/** A whole number from 0 to 65535. */
export const port: Type<number, number, unknown> = textCodec({
  name: 'port',
  expected: 'a port from 0 to 65535',
  is: (value): value is number => typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= 65535,
  parse: (text) => (/^[+-]?\d+$/.test(text.trim()) ? Number(text) : undefined),
  encode: same,
})

/** Text that only `reveal()` gives out. It is masked in logs, JSON, `util.inspect`, messages and views. */
export const secret: Type<Secret, string, unknown> = textCodec({
  name: 'secret',
  expected: 'a secret',
  is: (value): value is Secret => value instanceof HiddenText,
  parse: (text) => new HiddenText(text),
  encode: (value: Secret) => value.reveal(),
})
