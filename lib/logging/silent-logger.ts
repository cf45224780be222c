import type { Logger } from '../descriptors/contracts/logger.js'

const ignore = (): void => undefined

export const SILENT_LOGGER: Logger = Object.freeze({
  trace: ignore,
  debug: ignore,
  info: ignore,
  warn: ignore,
  error: ignore,
  fatal: ignore,
  child: () => SILENT_LOGGER,
})
