import { refusalOf, watchedStatements } from '../../lib/postgres/statements.js'

const refusal = (text: string) => refusalOf({ name: 'db', isEmbedded: false }, watchedStatements('db', text))?.message

test.each([
  'begin',
  ' BEGIN ISOLATION LEVEL SERIALIZABLE;',
  'start\ntransaction',
  '/* why */ -- and how\ncommit',
  'end',
  'abort',
  'rollback to savepoint a',
  "prepare transaction 'a'",
  "insert into notes values ('it''s'); commit",
  'do $$ begin null; end $$; commit',
  "select 'a\\'; commit; --'",
])('%j is refused', (text) => expect(refusal(text)).toContain('db.query() refuses'))

test.each([
  'select case when true then 1 end',
  'select start, "commit" from beginnings',
  "select '; commit'",
  "select e'\\'; commit'",
  'select 1 -- ; commit',
  'select 1 as "; end"',
  'prepare plan as select 1',
  'do $body$ begin perform $$;$$; end $body$',
  'create function one() returns int begin atomic select case when true then 1 end; end',
  'create temp table scratch (n int) on commit drop',
])('%j is let through', (text) => expect(refusal(text)).toBeUndefined())
