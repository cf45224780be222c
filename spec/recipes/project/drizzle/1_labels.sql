create table labels as select 'first' as name;
