const advising = new WeakSet<object>()

/** Marks an add-on's error whose message gives the cause and the remedy, so that a report leaves its stack out. */
export function withAdvice(error: Error): Error {
  advising.add(error)
  return error
}

export const givesAdvice = (error: Error): boolean => advising.has(error)
