import { application, bean, defineModule } from 'runnerbean'
import { startTest } from 'runnerbean/testing'

const one = bean({ name: 'one', factory: () => 1 })
const numbers = defineModule({ name: 'm', beans: [one] })

test('a class as a factory is told to use new', () => {
  class Users {}
  expect(() => bean({ name: 'users', factory: Users as never })).toThrow(
    "bean 'users': factory is a class. Use new, as in factory: (deps) => new Users(deps).",
  )
})

test('a function or method is not taken for a class', async () => {
  function classify() {
    return 1
  }
  const methods = {
    class: () => 2,
    classic() {
      return 3
    },
  }
  const beans = [classify, methods.class, methods.classic].map((factory) => bean({ name: factory.name, factory }))
  await using context = await startTest(application('a').use(defineModule({ name: 'm', beans })))
  expect(beans.map((each) => context.get(each))).toEqual([1, 2, 3])
})

test('strict changes nothing at run time', async () => {
  await using context = await startTest(application('a').use(numbers).strict())
  expect(context.get(one)).toBe(1)
})

describe('an application with no module', () => {
  async function warningsOf(app) {
    await using context = await startTest(app)
    return context.logs.filter(({ level }) => level === 'warn').map(({ message }) => message)
  }

  test('warns that the result of use was dropped', async () => {
    const app = application('a')
    app.use(numbers)
    expect(await warningsOf(app)).toEqual([expect.stringContaining('keep the result of .use()')])
    expect(await warningsOf(app.use(numbers))).toEqual([])
  })

  test('does not warn as a child, or if it discovers its modules', async () => {
    await using parent = await startTest(application('a').use(numbers))
    expect(await warningsOf(application('child').parent(parent))).toEqual([])
    expect(await warningsOf(application('a').discover())).toEqual([])
  })
})
