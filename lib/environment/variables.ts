/** Makes property sources of environment variables, whether the process or a `.env` file holds them. */
import { type Entry, Source, type SourceTraits } from '../properties/source.js'

export type Variables = Readonly<Record<string, string | undefined>>

/** How the application's variables are read, wherever they are written. */
export type VariableTraits = Pick<SourceTraits, 'prefix' | 'readFile' | 'namesInDotenv'>

/** With a prefix such as `SHOP_`, the variables that lack it are left out. */
export function prefixedSource(
  name: string,
  entries: readonly Entry[],
  traits: VariableTraits,
  onGrowth?: (entry: Entry) => void,
): Source {
  const { prefix } = traits
  if (prefix === undefined) return new Source(name, entries, { ...traits, variables: true }, onGrowth)
  const hasPrefix = ({ key }: Entry): boolean => key.toUpperCase().startsWith(prefix)
  const ignored = entries.filter((entry) => !hasPrefix(entry)).map(({ key, origin }) => ({ key, origin }))
  return new Source(name, entries.filter(hasPrefix), { ...traits, variables: true, ignored }, onGrowth)
}

export const variablesSource = (variables: Variables, traits: VariableTraits): Source =>
  prefixedSource(
    'variables',
    Object.entries(variables).flatMap(([key, text]) =>
      text === undefined ? [] : [{ key, text: String(text), origin: `variable ${key}` }],
    ),
    traits,
  )

/** `shop` and `SHOP_` both give `SHOP_`. */
export const variablePrefix = (written: string | undefined): string | undefined =>
  written?.toUpperCase().replace(/_*$/, '_')
