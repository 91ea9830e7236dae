-- Whole numbers add up exactly, so in any order. Each unit is a power of two that brings the largest value near 2^62.
SELECT sum((_y / ${y_unit})::BIGINT)::DOUBLE * ${y_unit}, sum((_w / ${w_unit})::BIGINT)::DOUBLE * ${w_unit}
FROM ${rows}
