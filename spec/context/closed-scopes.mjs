/** A poller that sets its next timer inside its scope. Prints how many scopes' beans can still be reached. */
import { bean, createContext, current, defineModule } from 'runnerbean'

const batch = bean({ name: 'batch', scope: 'scoped', factory: () => ({ rows: [] }) })
const audit = bean({ name: 'audit', deps: { batch: current(batch) }, factory() {} })
const start = () => createContext(defineModule({ name: 'shop', beans: [batch, audit] }))
const contexts = [await start(), await start()]

const [beans, handles, timers] = [[], [], []]
await new Promise(function poll(done) {
  void contexts[beans.length % 2].withScope([], (scope) => {
    beans.push(new WeakRef(scope.get(batch)))
    handles.push(new WeakRef(scope))
    // A timer that outlives its scope, and even refers to it.
    if (beans.length <= 100) timers.push(setTimeout(() => scope, 60_000))
    setImmediate(beans.length < 1000 ? () => poll(done) : done)
  })
})
await new Promise(setImmediate)
globalThis.gc()
const alive = (references) => references.filter((each) => each.deref()).length
console.log(JSON.stringify({ beans: alive(beans), scopes: alive(handles.slice(100)) }))
timers.forEach(clearTimeout)
