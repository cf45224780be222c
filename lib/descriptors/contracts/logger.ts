/** Writes one line: a message, or fields (or an error) and then a message. */
export interface LogMethod {
  (message: string): void
  (fields: object, message?: string): void
}

/** What runnerbean needs of a logger that it is given. It has no `level`, so a class may keep its own private. */
export interface LoggerMethods {
  /** The finest detail. */
  readonly trace: LogMethod
  /** Detail for finding a fault. */
  readonly debug: LogMethod
  /** The ordinary course of events, and the lowest level that is written by default. */
  readonly info: LogMethod
  /** Something that may need attention. */
  readonly warn: LogMethod
  /** A failure. Pass an error or a `Left` as the field `err`. */
  readonly error: LogMethod
  /** A failure that ends the application. It is only written: nothing closes. */
  readonly fatal: LogMethod
  /** A logger that adds these fields to every line. */
  child(fields: Record<string, unknown>): LoggerMethods
}

/** The part of pino's interface that runnerbean offers. A pino logger fits as it is. */
export interface Logger extends LoggerMethods {
  /** A logger that adds these fields to every line. In the built-in logger, `name` selects the `logging.level.*`. */
  child(fields: Record<string, unknown>): Logger
  /**
   * The lowest level that is written, from `trace` to `fatal`, or `silent`. Assign to it to change the level at run time,
   * of this logger and of the children that have none of their own. It is text in the built-in logger, pino and winston.
   * The type leaves room for other loggers, such as bunyan, whose `level` is a function.
   */
  level?: unknown
}
