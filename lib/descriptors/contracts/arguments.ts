/** A command line, split by Spring's grammar. Values stay text. */
export interface Arguments {
  /** The raw strings. */
  readonly source: readonly string[]
  /** Everything that does not start with `--`, and everything after a bare `--`. */
  readonly nonOptions: readonly string[]
  /** The names of the options, by first appearance. */
  readonly optionNames: readonly string[]
  /** The name of the command that was picked, by name or by default. Absent until the plan is made. */
  readonly command?: string
  /** Whether `--name` or `--name=…` was given. */
  has(name: string): boolean
  /** One value for each `--name=value`; `[]` for a bare `--name`; `undefined` if it is absent. */
  values(name: string): readonly string[] | undefined
}

/** What a command, or a runner with `options` or `operands`, receives. */
export interface TypedArguments<Options> extends Arguments {
  /** The options, decoded by the runner's codec or schema. */
  readonly options: Options
  /** The non-options that are left once this runner's options, such as `-p 80`, have taken theirs, without a command's name. */
  readonly operands: readonly string[]
}
