import { bean, defineModule, type Key, type Module } from '../index.js'
import { quote } from '../problems/text.js'
import { type RollBackRequest, rollBackRequest } from '../transactions/roll-back.js'

/** Asks a bean to roll back all its work. It goes first, so that the start fails before any write if none obeys. */
export function rollBackModule(key: Key): Module {
  const request: RollBackRequest = { key, isHonoured: false }
  const check = bean({
    name: 'startTest.rollBack.check',
    lazy: false,
    deps: { key },
    factory() {
      if (request.isHonoured) return
      const remedy = 'Name a bean that postgres() or transactional() has made, and that is not overridden or inherited.'
      throw new Error(`rollBack cannot undo the work of ${quote(key.name)}. ${remedy}`)
    },
  })
  const asking = bean({ name: 'startTest.rollBack.request', provides: rollBackRequest, factory: () => request })
  return defineModule({ name: 'startTest', beans: [asking, check] })
}
