\ Bake in the morning, sell through the day, and mark down what is left.
Maximize
 profit: - 1.1 bake_bread - 0.7 bake_buns - 2.4 bake_cakes
         + 3.2 sell_bread + 1.6 sell_buns + 6.5 sell_cakes
         + 0.6 spare_bread + 0.2 spare_buns + 0.8 spare_cakes
Subject To
 oven: 2 bake_bread + 0.8 bake_buns + 5 bake_cakes <= 720
 stock_bread: sell_bread + spare_bread - bake_bread <= 0
 stock_buns: sell_buns + spare_buns - bake_buns <= 0
 stock_cakes: sell_cakes + spare_cakes - bake_cakes <= 0
 bread: sell_bread <= 150
 buns: sell_buns <= 220
 cakes: sell_cakes <= 45
End
