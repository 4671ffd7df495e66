system out : bool
tester a : bool
tester n : 0..9
tester r : real

contract c {
  assume limit: G (a -> H[1..4] !a)
  guarantee g: G (out <-> a | n > 4 | r > 1)
}

# c.g: where a condition decides
test g_r_at_most_1 on c {
  objective reached: F (!a & n <= 4 & r <= 1)
}
test g_a on c {
  objective reached: F (a & n <= 4 & r <= 1)
}
test g_n_above_4 on c {
  objective reached: F (!a & n > 4 & r <= 1)
}
test g_r_above_1 on c {
  objective reached: F (!a & n <= 4 & r > 1)
}

# c.g: at a boundary
test g_n_is_4 on c {
  objective reached: F (!a & n = 4 & r <= 1)
}
test g_r_is_1 on c {
  objective reached: F (!a & n <= 4 & r = 1)
}
test g_n_is_5 on c {
  objective reached: F (!a & n = 5 & r <= 1)
}
test g_r_just_above_1 on c {
  objective reached: F (!a & n <= 4 & r > 1 & r <= 1.1)
}

# c.g: away from a boundary
test g_n_below_4 on c {
  objective reached: F (!a & n < 4 & r <= 1)
}
test g_r_below_1 on c {
  objective reached: F (!a & n <= 4 & r < 1)
}
test g_n_above_5 on c {
  objective reached: F (!a & n > 5 & r <= 1)
}
test g_r_above_1p1 on c {
  objective reached: F (!a & n <= 4 & r > 1.1)
}

# c.g: where going on as before is wrong, or is right
test g_out_must_change on c {
  objective reached: F (out & !a' & n' <= 4 & r' <= 1)
}
test g_out_may_stay on c {
  objective reached: F (!out & !a' & n' <= 4 & r' <= 1)
}
test g_out_must_change_and_no_out on c {
  objective reached: F (!out & (a' | n' > 4 | r' > 1))
}
test g_out_may_stay_2 on c {
  objective reached: F (out & (a' | n' > 4 | r' > 1))
}

# c.g: at two boundaries at once, or at one where the answer must change
test g_n_is_4_and_r_is_1 on c {
  objective reached: F (!a & n = 4 & r = 1)
}
test g_n_is_4_from_was_out on c {
  objective reached: F (Y out & !a & n = 4 & r <= 1)
}
test g_n_is_5_from_was_no_out on c {
  objective reached: F (Y !out & !a & n = 5 & r <= 1)
}
test g_r_is_1_from_was_out on c {
  objective reached: F (Y out & !a & n <= 4 & r = 1)
}
test g_r_just_above_1_from_was_no_out on c {
  objective reached: F (Y !out & !a & n <= 4 & r > 1 & r <= 1.1)
}

# c.g: at the ends of a range
test g_a_with_n_is_0 on c {
  objective reached: F (a & n = 0 & r <= 1)
}
test g_a_with_n_is_4 on c {
  objective reached: F (a & n = 4 & r <= 1)
}
test g_n_above_4_with_n_is_9 on c {
  objective reached: F (!a & n = 9 & r <= 1)
}
test g_r_above_1_with_n_is_0 on c {
  objective reached: F (!a & n = 0 & r > 1)
}
test g_r_above_1_with_n_is_4 on c {
  objective reached: F (!a & n = 4 & r > 1)
}
test g_r_at_most_1_with_n_is_0 on c {
  objective reached: F (!a & n = 0 & r <= 1)
}

# c.g: at a limit of the assumptions
test g_a_with_limit_no_a_for_4 on c {
  objective reached: F (Y (!a S[4..4] a) & a & n <= 4 & r <= 1)
}

# c.limit: at a limit of the assumptions
test limit_no_a_for_4 on c {
  objective reached: F (Y (!a S[4..4] a) & a)
}

campaign derived {
  g_r_at_most_1,
  g_a,
  g_n_above_4,
  g_r_above_1,
  g_n_is_4,
  g_r_is_1,
  g_n_is_5,
  g_r_just_above_1,
  g_n_below_4,
  g_r_below_1,
  g_n_above_5,
  g_r_above_1p1,
  g_out_must_change,
  g_out_may_stay,
  g_out_must_change_and_no_out,
  g_out_may_stay_2,
  g_n_is_4_and_r_is_1,
  g_n_is_4_from_was_out,
  g_n_is_5_from_was_no_out,
  g_r_is_1_from_was_out,
  g_r_just_above_1_from_was_no_out,
  g_a_with_n_is_0,
  g_a_with_n_is_4,
  g_n_above_4_with_n_is_9,
  g_r_above_1_with_n_is_0,
  g_r_above_1_with_n_is_4,
  g_r_at_most_1_with_n_is_0,
  g_a_with_limit_no_a_for_4,
  limit_no_a_for_4
}
