/**
 * The compiler's check of the wiring. An exported conditional type hands on to a private one: a user's declaration file
 * cannot name the types of this file, and the compiler writes out only the private ones.
 */
import type { Dependencies } from './keys.js'

/** The two unions of names by which the compiler checks the wiring. */
export interface Wired<Gives extends string = string, Needs extends string = string, Marks = never> {
  /** For the compiler only: the keys that this provides. */
  readonly '~gives': Gives
  /** For the compiler only: the keys that something must provide for it. */
  readonly '~needs': Needs
  /**
   * For the compiler only: `'unchecked'` if some needs are left to the plan, and `'strict'` if none may be. As a
   * method's parameter, the marks never keep a value from matching an annotation.
   */
  '~marks'?(marks: Marks): void
}

export type MarksOf<Item extends Wired> = ParameterOf<Item['~marks']>
type ParameterOf<Method> = Method extends (marks: infer Marks) => void ? Marks : never

/** The names that `deps` requires, less those that an `onBean` condition guards. */
export type NeedsOf<D extends Dependencies, Guarded = never> = Literal<D[keyof D]['~requires'], Guarded>
export type LiteralOf<Name extends string> = Literal<Name, never>

/** A name that is known only at run time would swallow the whole union, so it is left to the plan. */
type Literal<Name extends string, Guarded> = string extends Name
  ? never
  : [Guarded] extends [never]
    ? Name
    : Exclude<Name, Guarded>

/** The mark for needs that are left to the plan, as their key or a condition has lost its name. */
export type MarksFor<Needs, Guarded> = IfNameless<Needs, Guarded, 'unchecked', never>

/** The same mark, to intersect with a descriptor whose type has no parameter for it. */
export type Unchecked<D extends Dependencies, Guarded = never> = IfNameless<
  D[keyof D]['~requires'],
  Guarded,
  { '~marks'(marks: 'unchecked'): void },
  unknown
>

type IfNameless<Needs, Guarded, Then, Else> = string extends Needs | Guarded
  ? [Needs] extends [never]
    ? Else
    : Then
  : Else

/**
 * `Subject extends Shape ? Then : Else`, except while `Subject` is generic. A plain conditional type then takes only
 * what fits both branches, and this takes what fits either.
 */
export type Choose<Subject, Shape, Then, Else> = Branch<Subject, Shape, Then, Else>
type Branch<Subject, Shape, Then, Else> = ([Subject] extends [Shape] ? { is: Then } : { is: Else })['is']

/**
 * `Then` if there is no message. Otherwise the message, which no argument matches, so that the compiler prints it. A
 * generic function passes, and is left to the plan. The outer condition lets the compiler infer from `Then`.
 */
type Unless<Message, Then> = [Message] extends [never] ? Then : Branch<Message, never, NoInfer<Then>, Message>

/** The names that are not one literal each: `string`, or a pattern such as `db${number}`. */
type Vague<Name extends string> = Name extends unknown ? (NoDependencies extends Record<Name, 1> ? Name : never) : never

type Gap<Names extends string, Marks> = [Vague<Names>] extends [never]
  ? 'unchecked' extends Marks
    ? 'The wiring check is off for some deps: a key there is annotated without its name, or a condition as Condition'
    : never
  : 'The wiring check is off: a name is not a literal, or a token, bean, module or parent is annotated without its names'

type Missing<Name extends string> = string extends Name ? never : `No bean provides '${Name}'`

/** The compiler puts `any` for the marks where it compares overloads. */
type IfStrict<Marks, Then> = unknown extends Marks ? never : 'strict' extends Marks ? Then : never

/** The type of a parameter that must be fully wired. Use it alone, as an intersection would be printed in full. */
export type IfWired<Gives extends string, Needs extends string, Then, Marks = never> = Unless<
  Missing<Exclude<Needs, Gives>> | IfStrict<Marks, Gap<Gives | Needs, Marks>>,
  Then
>

/** The type of a parameter whose wiring the compiler must be able to check. */
export type IfChecked<Item extends Wired> = Unless<Gap<Item['~gives'] | Item['~needs'], MarksOf<Item>>, Item>

/** The `deps` of a descriptor that declares none. */
export type NoDependencies = Record<never, never>
