/** Has TypeDoc read the built declarations, and takes out of its model what only the compiler needs. */
import { join } from 'node:path'
import {
  Application,
  Converter,
  DeclarationReflection,
  makeRecursiveVisitor,
  ReflectionFlag,
  ReflectionKind,
  ReflectionType,
  TypeScript as ts,
} from 'typedoc'
import { dist, entries, manifest, root } from '../build/project.mjs'

const files = Object.keys(entries).map((name) => join(dist, `${name}.d.ts`))

const isOurs = (symbol) => symbol.declarations?.some((node) => join(node.getSourceFile().fileName).startsWith(dist))
const isRuledOut = (checker, field) =>
  checker.getNonNullableType(checker.getTypeOfSymbol(field)).flags & ts.TypeFlags.Never

/** The fields of an object that the caller writes. Of a union, those of every form, each optional if a form lacks it. */
function fieldsOf(checker, type) {
  const given = checker.getNonNullableType(type)
  const forms = (given.isUnion() ? given.types : [given]).map((form) =>
    checker.getPropertiesOfType(form).filter((field) => isOurs(field) && !isRuledOut(checker, field)),
  )
  const named = (name) => (field) => field.name === name
  return forms
    .flat()
    .filter(({ name }, position, all) => all.findIndex(named(name)) === position)
    .map((symbol) => ({ symbol, isInEveryForm: forms.every((form) => form.some(named(symbol.name))) }))
}

/** The type of a `spec` or of `options` is seldom exported, so its fields are listed under the function instead. */
function expandParameters(context, reflection, _declaration, signature) {
  if (!reflection.parent.kindOf(ReflectionKind.Function)) return
  for (const parameter of reflection.parameters ?? []) {
    const symbol = signature.parameters.find(({ name }) => name === parameter.name)
    const isSpec = symbol !== undefined && ['spec', 'options'].includes(symbol.name)
    const fields = isSpec ? fieldsOf(context.checker, context.checker.getTypeOfSymbol(symbol)) : []
    if (fields.length === 0) continue
    const literal = new DeclarationReflection('__type', ReflectionKind.TypeLiteral, parameter)
    context.registerReflection(literal, undefined)
    const scope = [reflection, parameter, literal].reduce((outer, inner) => outer.withScope(inner), context)
    for (const { symbol, isInEveryForm } of fields) {
      context.converter.convertSymbol(scope, symbol)
      if (!isInEveryForm) literal.getChildByName([symbol.name]).setFlag(ReflectionFlag.Optional)
    }
    parameter.type = new ReflectionType(literal)
  }
}

/** These types stand for one of their arguments, at this position. */
const WRAPPERS = { NoInfer: 0, StandIn: 0, IfWired: 2 }
/** These types choose between a plain scope, for a fake, and the one that a program gets. */
const SCOPE_CHOICES = ['Opened', 'Choose']
/** These parts of a union or an intersection only steer inference or word an error. */
const STEERING = /^(Unchecked|Wanted|NotAClass|Thenable)\b|^\{\}$/
const WIRING = /\b(Name|Names|ProvidedName|ParentNames|Gives|Needs|NeedsOf|Marks|Guards|Real)\b|"~(?!value)/
/** The first type argument of these is a value's type, so there `string` is no mere default of a name. */
const CARRIERS = /^(Bean|Key|Token|Dependency|ScopeInput|EventType|Provider|Current)$/

/** The type arguments up to the first that tells a reader nothing. */
function shownArguments({ name, typeArguments = [] }) {
  const texts = typeArguments.map(String)
  const isDefault = (text, position) =>
    text === 'string' ? position > 0 || !CARRIERS.test(name) : text === 'never' || text === 'unknown'
  const end = texts.findIndex(
    (text, position) => WIRING.test(text) || isDefault(text, position) || texts.indexOf(text) < position,
  )
  return end < 0 ? typeArguments : typeArguments.slice(0, end)
}

function withoutSteering(type) {
  type.types = type.types.filter((part) => !STEERING.test(String(part)))
}

const withoutWiring = makeRecursiveVisitor({
  reference(type) {
    type.typeArguments?.forEach((argument) => argument.visit(withoutWiring))
    if (Object.hasOwn(WRAPPERS, type.name)) {
      const meant = type.typeArguments[WRAPPERS[type.name]]
      type.stringify = (context) => meant.stringify(context)
    } else if (SCOPE_CHOICES.includes(type.name)) {
      type.stringify = () => 'ManagedScope'
    } else if (type.package === manifest.name) {
      type.typeArguments = shownArguments(type)
    }
  },
  intersection: withoutSteering,
  union: withoutSteering,
})

/** Gives TypeDoc's module for each entry, named as it is imported. */
export async function readEntries() {
  const application = await Application.bootstrap({
    entryPoints: files,
    tsconfig: join(root, '.config/reference/tsconfig.json'),
    readme: 'none',
    disableSources: true,
    skipErrorChecking: true,
    excludeExternals: true,
    sort: ['source-order'],
    logLevel: 'Warn',
  })
  application.converter.on(Converter.EVENT_CREATE_SIGNATURE, expandParameters)
  const project = await application.convert()
  if (project === undefined || application.logger.hasErrors()) throw new Error('TypeDoc could not read dist/.')

  const reflections = () => Object.values(project.reflections)
  for (const phantom of reflections().filter(({ name }) => name.startsWith('~'))) project.removeReflection(phantom)
  for (const reflection of reflections()) {
    if (reflection.parameters) reflection.parameters = reflection.parameters.filter(({ name }) => name !== 'this')
    reflection.type?.visit(withoutWiring)
  }
  return Object.keys(entries).map((name) => {
    const entry = project.children.find((child) => child.name === name)
    return Object.assign(entry, { name: name === 'index' ? manifest.name : `${manifest.name}/${name}` })
  })
}
