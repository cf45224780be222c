import { type Key, type Token, token } from '../index.js'

/** How `startTest` asks a bean to keep all its work in one transaction, from before any other bean can use it. */
export interface RollBackRequest {
  readonly key: Key
  /** Set by the bean that has obeyed. */
  isHonoured: boolean
}

export const rollBackRequest: Token<RollBackRequest, 'startTest.rollBack'> = token('startTest.rollBack').of()
