import type { Logger } from '../descriptors/contracts/logger.js'
import { callLogger, checkedLevel, OwnLogger } from './own-logger.js'

/** Stands in for a logger that is yet to be chosen. It keeps the lines until then, and passes them on from then on. */
export class LogBuffer {
  private chosen: Logger | undefined
  private readonly waiting: ((target: Logger) => void)[] = []

  get target(): Logger | undefined {
    return this.chosen
  }

  /** Only the first choice counts. */
  choose(target: Logger): void {
    this.chosen ??= target
    for (const pass of this.waiting.splice(0)) pass(target)
  }

  /** @param derive - Gives the logger that this one stands for, such as a child of the target. It is called once. */
  logger(derive: (target: Logger) => Logger = (target) => target): Logger {
    let derived: Logger | undefined
    const own = (target: Logger): Logger => (derived ??= derive(target))
    const whenChosen = (pass: (target: Logger) => void): void => {
      if (this.chosen === undefined) this.waiting.push(pass)
      else pass(this.chosen)
    }
    return new OwnLogger({
      write: (level, args) => whenChosen((target) => callLogger(own(target), level, args)),
      child: (...args) => this.logger((target) => own(target).child(...args)),
      getLevel: () => this.chosen && own(this.chosen).level,
      setLevel: (given) => {
        // Only the chosen logger knows its custom levels, but an error that came later would reach no caller.
        const level = this.chosen === undefined ? checkedLevel(given) : given
        whenChosen((target) => void (own(target).level = level))
      },
    })
  }
}
